"""Logs in, trajectories out: one module a format."""
