"""The errors of a hypothesis against a reference."""

from lmtools.base.old_imports import old_names

__getattr__ = old_names(__name__)
