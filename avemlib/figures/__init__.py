"""The figures of the notebooks, a module for each; `write_all` prints them.

A module's `PRINTS` maps file names to functions without arguments that return a figure, or the
text of a file if the name has a suffix.
"""

import os
import pkgutil
from collections.abc import Callable, Iterator
from importlib import import_module
from pathlib import Path
from typing import Any


def prints() -> dict[str, Callable[[], Any]]:
    """All that `write_all` writes."""
    modules = (import_module(f"{__name__}.{module.name}") for module in pkgutil.iter_modules(__path__))
    return {name: make for module in modules for name, make in getattr(module, "PRINTS", {}).items()}


def write_all(folder: str | os.PathLike[str]) -> Iterator[Path]:
    """Write each figure as PDF and PNG, and each table, into `folder`; yield the files."""
    folder = Path(folder)
    folder.mkdir(parents=True, exist_ok=True)
    for name, make in sorted(prints().items()):
        made = make()
        if isinstance(made, str):
            (folder / name).write_text(made, encoding="utf-8")
            yield folder / name
        else:
            for suffix in "pdf", "png":
                made.savefig(folder / f"{name}.{suffix}", dpi=300)
                yield folder / f"{name}.{suffix}"
