"""Public names that are imported on first use, so that `--help` never waits for NumPy."""

import importlib
from collections.abc import Callable, Mapping


def lazy_exports(package: str, modules: Mapping[str, str]) -> Callable[[str], object]:
    """A module-level __getattr__, given the names that each submodule exports."""
    homes = {name: module for module, names in modules.items() for name in names.split()}

    def resolve(name: str) -> object:
        if name not in homes:
            raise AttributeError(f"module '{package}' has no attribute '{name}'")
        return getattr(importlib.import_module(f"{package}.{homes[name]}"), name)

    return resolve
