"""Filters against each other and against a reference."""
