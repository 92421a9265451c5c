"""Text to n-gram counts, here or on a cluster, and the files that hold counts."""

from lmtools.base.old_imports import old_names

__getattr__ = old_names(__name__)
