"""Reading logs, whatever their format."""
