"""What the logging apps of phones export."""
