"""The navigation mathematics. Knows no ROS and no files."""
