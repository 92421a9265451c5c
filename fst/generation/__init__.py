"""Boosts and an n-gram model in a search that is another's: that of a model which generates text."""
