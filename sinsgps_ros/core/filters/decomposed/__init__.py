"""``filter: decomposed``, the default."""
