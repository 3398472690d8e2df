"""What every room may use. It knows nothing of navigation."""
