"""Controls for the notebooks: a plain function that returns a figure, and sliders that call it."""

from base64 import b64encode
from collections.abc import Callable, Iterable
from html import escape
from typing import Any

import ipywidgets

from .plots import Figure

NO_BOUND = "no bound"  # stands for None, which a slider cannot hold


def slider(description: str, options: Iterable[Any], value: Any) -> ipywidgets.SelectionSlider:
    """A slider over some values, which answers on release. None reads "no bound"."""
    value, *held = (NO_BOUND if option is None else option for option in (value, *options))
    labelled = [(f"{option:g}" if isinstance(option, float) else str(option), option) for option in held]
    return ipywidgets.SelectionSlider(
        options=labelled, value=value, description=description, continuous_update=False
    )


def value_of(control: Any) -> Any:
    """What a control is set to."""
    return None if control.value is NO_BOUND else control.value


def choice(description: str, options: Iterable[Any], value: Any = None) -> ipywidgets.Dropdown:
    """A menu; by default its first entry is chosen.

    Its value is one of the options just as it was given, also if that is a pair. The options of a dict
    are its keys, so the function that draws looks the entry up itself.
    """
    held = list(options)
    if any(isinstance(option, tuple | list) for option in held):  # ipywidgets takes pairs for (label, value)
        held = [(str(option), option) for option in held]
    chosen = {} if value is None else {"value": value}
    return ipywidgets.Dropdown(options=held, description=description, **chosen)


def with_picture(bundle: dict[str, Any], png: bytes) -> dict[str, Any]:
    """A widget's display and a picture, which stands in for it wherever no kernel runs."""
    return bundle | {"image/png": b64encode(png).decode()}


class Panel(ipywidgets.VBox):
    """Controls above one picture, which `draw(**values)` makes anew at each change."""

    def __init__(self, draw: Callable[..., Figure], **controls: Any) -> None:
        self.draw, self.controls = draw, controls
        self.image = ipywidgets.Image(format="png", layout={"max_width": "100%", "align_self": "flex-start"})
        # Room for "computing…" is kept free, or it would wrap the row and push the picture down.
        self.status = ipywidgets.HTML(layout={"min_width": "8em", "min_height": "28px"})
        row = ipywidgets.HBox([*controls.values(), self.status], layout={"flex_flow": "row wrap"})
        super().__init__([row, self.image])
        for control in controls.values():
            control.observe(self.update, "value")
        self.update()

    def __repr__(self) -> str:
        names = ", ".join(control.description for control in self.controls.values())
        return f"<Run all cells in JupyterLab for the controls: {names}>"

    def _repr_mimebundle_(self, **options: Any) -> dict[str, Any]:
        return with_picture(super()._repr_mimebundle_(**options), self.image.value)

    def update(self, change: Any = None) -> None:
        """Redraw. A failure is shown beside the controls, and raised so that tests see it too."""
        self.status.value = "computing…"
        try:
            values = {name: value_of(control) for name, control in self.controls.items()}
            self.image.value = self.draw(**values)._repr_png_()
        except BaseException as error:
            self.status.value = f"<b>{escape(f'{type(error).__name__}: {error}')}</b>"
            raise
        self.status.value = ""
