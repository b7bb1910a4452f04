"""The paper's five drawings, at the size of the page: no label is crossed by a line or cut off."""

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.text import Text

from avemlib import figures
from avemlib.show.printing import for_print


@pytest.mark.parametrize("name", [f"figure_{i}" for i in range(1, 6)])
def test_labels_stand_free(name):
    fig = for_print(figures.prints()[name]())
    fig.set_dpi(200)
    canvas = FigureCanvasAgg(fig)
    canvas.draw()
    fig.set_layout_engine("none")
    labels = [child for ax in fig.axes for child in ax.get_children() if isinstance(child, Text)]
    boxes = {label: label.get_window_extent() for label in labels if label.get_text()}
    for label in boxes:
        label.set_alpha(0)
    canvas.draw()
    ink = np.asarray(canvas.buffer_rgba())[::-1, :, :3].min(axis=2) < 200
    assert boxes and ink.any()
    for label, box in boxes.items():
        left, bottom, right, top = np.rint(box.extents).astype(int)
        assert min(left, bottom) >= 0 and top <= ink.shape[0] and right <= ink.shape[1], label
        assert not ink[bottom:top, left:right].any(), label
