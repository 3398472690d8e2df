"""Judging a log or a result."""
