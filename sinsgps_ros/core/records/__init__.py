"""What goes into the navigator, what comes out, and what it counts on the way."""
