"""Puts a stand-in where `import` and `importlib.metadata` look for the library that it stands for."""

import importlib.metadata
import sys
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import Any


@dataclass
class _Release(importlib.metadata.Distribution):
    """It is its own finder."""

    title: str
    number: str

    def read_text(self, filename: str) -> str | None:
        return f"Name: {self.title}\nVersion: {self.number}\n" if filename == "METADATA" else None

    def locate_file(self, path: Any) -> Any:
        return Path(path)

    def find_spec(self, *_: object) -> None:
        return None

    def find_distributions(self, context: Any = None) -> list["_Release"]:
        return [self] if getattr(context, "name", None) == self.title else []


def stand_in(module: ModuleType, name: str, version: str, submodules: Iterable[str] = ()) -> None:
    sys.modules[name] = module
    sys.modules.update({f"{name}.{part}": sys.modules[f"{module.__name__}.{part}"] for part in submodules})
    if (release := _Release(name, version)) not in sys.meta_path:
        sys.meta_path.insert(0, release)
