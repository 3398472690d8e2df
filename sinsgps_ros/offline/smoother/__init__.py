"""A fixed-interval (Rauch-Tung-Striebel) smoother for the decomposed filter.

The first pass aligns as usual. Its heading, biases and lag are carried back to the start, so that the second pass is a
single, nearly linear filter from its first sample. That pass is taped, each channel on its own, and the tapes are run
backward to find the error that is left in each of its states.
"""
