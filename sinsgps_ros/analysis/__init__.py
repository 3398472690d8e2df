"""Offline work: whole-log runs, the smoother, the simulator, metrics and the report."""
