"""Smoothing: the methods, how they are applied to counts, and how their parameters are tuned."""
