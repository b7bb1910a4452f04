"""Short import paths, such as `avemlib.plots` and `avemlib.solver`. Each is the very module that it names."""

import sys
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

ALIASES = {
    "boundary": "vem.boundary",
    "checks": "support",
    "data": "vem.projection",
    "datum": "problem",
    "display": "show.summaries",
    "editor": "show.editor",
    "element": "vem.element",
    "error": "vem.error",
    "estimator": "vem.estimator",
    "export": "formats.exports",
    "geometry": "mesh.geometry",
    "linear": "vem.sparse.cholesky",
    "ordering": "vem.sparse.ordering",
    "outer": "adapt",
    "plots": "show.plots",
    "polynomials": "vem.polynomials",
    "problems": "problem.catalogue",
    "run": "adapt",
    "shown": "support.later",
    "solution": "vem.solution",
    "solver": "vem.solver",
    "space": "vem.space",
    "storage": "formats.saved_runs",
    "studies": "adapt.sweeps",
    "triangulation": "mesh.conformity",
    "widgets": "show.widgets",
}


class AliasFinder(MetaPathFinder, Loader):
    """Lets `import` find the names in ALIASES."""

    def find_spec(self, fullname: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        package, _, name = fullname.partition(".")
        return ModuleSpec(fullname, self) if package == "avemlib" and name in ALIASES else None

    def exec_module(self, module: ModuleType) -> None:
        name = module.__name__.partition(".")[2]
        sys.modules[module.__name__] = import_module(f"avemlib.{ALIASES[name]}")
