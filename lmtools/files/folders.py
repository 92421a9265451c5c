"""Folders with a file for each utterance, whose name is its id."""

import os
from pathlib import Path

from lmtools.files.text import split_fields


def id_of(path: str | os.PathLike[str]) -> str:
    return "_".join(split_fields(Path(path).stem)) or "utterance"


def files_below(folder: Path) -> list[Path]:
    """In name order. Hidden ones, and those in hidden folders, are left out."""
    paths = (path for path in folder.rglob("[!.]*") if not path.is_dir())
    return sorted(path for path in paths if not any(part[0] == "." for part in path.relative_to(folder).parts))
