"""Whether a log's rates, clocks, units and axes are sound."""
