"""What was said, and when, in the files that people have."""

from lmtools.base.old_imports import old_names

__getattr__ = old_names(__name__)
