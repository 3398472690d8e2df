"""What the launch file decides, apart from the `launch` package, so that it runs wherever Python does."""
