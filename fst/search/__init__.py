"""The one beam search, and the interface that a topology gives it."""
