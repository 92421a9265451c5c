"""Acoustic models, and the files that audio and scores come in."""
