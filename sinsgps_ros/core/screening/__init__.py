"""What is done with samples before any filter sees them."""
