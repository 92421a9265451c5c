"""Transcripts, and the errors in them."""

from lmtools.base.old_imports import old_names

__getattr__ = old_names(__name__)
