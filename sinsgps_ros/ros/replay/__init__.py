"""Playing a log to the nodes, and recording what they publish."""
