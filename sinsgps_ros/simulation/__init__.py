"""Flights with a known truth."""
