"""What ArduPilot's log messages mean."""
