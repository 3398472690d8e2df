"""Navigating a whole log, and writing the result."""
