"""Vectors, rotations and Kalman steps. Nothing here knows of navigation."""
