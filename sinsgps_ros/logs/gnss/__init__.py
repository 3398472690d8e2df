"""A receiver's own file, in place of a log's GPS."""
