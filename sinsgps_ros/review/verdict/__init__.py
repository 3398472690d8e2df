"""Whether a trajectory can be trusted, and what went wrong with the vehicle. Every run is judged, so nothing draws."""
