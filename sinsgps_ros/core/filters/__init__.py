"""The three filters."""
