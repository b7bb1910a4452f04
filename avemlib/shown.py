"""How the core's objects reach the drawing code: on demand, so that the core loads none of it."""

from typing import Any


class Shown:
    """An object with a picture and a display in notebooks."""

    def plot(self, ax: Any = None, **options: Any) -> Any:
        """Draw this object and return the axes; see `avemlib.plots` for the options."""
        from .plots import plot

        return plot(self, ax, **options)

    def _repr_html_(self) -> str:
        from .display import html

        return html(self)
