"""The two navigation nodes."""
