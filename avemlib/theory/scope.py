"""The paper's statements are about bisected triangles, so its instruments refuse polygons and curves."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Any

from ..vem.checks.refusals import check_triangles


def check_scope(name: str, *things: Any) -> None:
    """Refuse a `PolygonMesh` or a curved mesh, and whatever lives on one."""
    for thing in things:
        for each in thing if isinstance(thing, list | tuple) else [thing]:
            mesh: Any = getattr(each, "mesh", each)
            check_triangles(f"theory.{name}", mesh)
            if getattr(mesh, "curves", None) is not None and name != "bisected":
                raise ValueError(f"theory.{name} takes no curved edges, and this mesh has some")


def guard(namespace: dict[str, Any]) -> None:
    """Let each public function of a package check its arguments first."""

    def guarded(function: Callable[..., Any]) -> Callable[..., Any]:
        @wraps(function)
        def checked(*args: Any, **options: Any) -> Any:
            check_scope(function.__name__, *args, *options.values())
            return function(*args, **options)

        checked.__module__ = namespace["__name__"]  # where pickle finds it
        return checked

    namespace |= {
        name: guarded(namespace[name]) for name in namespace["__all__"] if inspect.isfunction(namespace[name])
    }
