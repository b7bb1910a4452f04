"""Methods whose work is done in a later layer or in an extension. It is imported when they are called.

So solving loads none of these, and the imports form no circle.
"""

from importlib import import_module
from typing import Any

MODULES = {
    "admissible": "vem.space",  # Mesh.space
    "PolygonSpace": "vem.polygons",  # PolygonMesh.space
    "outline": "mesh.shapes.outline",  # Mesh.outline
    "curved": "mesh.shapes.bending",  # Mesh.curved
    "remade": "mesh.shapes.bending",  # Mesh.named
    "measure": "mesh.shapes.bending",  # Mesh.measure
    "read": "formats.reading",  # Mesh.read
    "read_polygons": "formats.reading",  # PolygonMesh.read
    "save": "formats.saved_runs",  # Run.save
    "to_vtu": "formats.exports",  # Run.to_vtu
    "to_csv": "formats.exports",  # Run.to_csv
    "table": "formats.tables",  # Run.table
    "plot": "show.plots",  # Shown.plot
    "html": "show.summaries",  # Shown._repr_html_
}


def later(name: str) -> Any:
    """The function `name` of a later layer."""
    return getattr(import_module(f"avemlib.{MODULES[name]}"), name)


class Shown:
    """An object with a picture and a display in notebooks."""

    def plot(self, ax: Any = None, **options: Any) -> Any:
        """Draw this object and return the axes; see `avemlib.plots` for the options."""
        return later("plot")(self, ax, **options)

    def _repr_html_(self) -> str:
        return later("html")(self)
