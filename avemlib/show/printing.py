"""A figure at the size of a page: 6.5 or 4.5 inches wide, with labels of 7.5 points."""

import numpy as np
from matplotlib.collections import Collection, PathCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.text import Annotation, Text

from .plots import NARROW, WIDE, Figure

SCALE = 0.75  # of type, lines and markers, from the screen to paper
SMALLEST_TYPE = 6.5  # points


def for_print(fig: Figure) -> Figure:
    """Shrink `fig`, in place, to the nearer of the two widths. The type gets one size at any width."""
    width, height = fig.get_size_inches()
    printed = SCALE * min(NARROW, WIDE, key=lambda fixed: abs(fixed - width))
    fig.set_size_inches(printed, height * printed / width)
    for artist in set(fig.findobj()):
        if isinstance(artist, Text):
            artist.set_fontsize(max(SCALE * float(artist.get_fontsize()), SMALLEST_TYPE))
            if isinstance(artist, Annotation) and artist.anncoords == "offset points":
                artist.xyann = SCALE * artist.xyann[0], SCALE * artist.xyann[1]
        elif isinstance(artist, Line2D | Patch | Collection):
            artist.set_linewidth(SCALE * np.asarray(artist.get_linewidth())[()])
        if isinstance(artist, Line2D):
            artist.set(ms=SCALE * artist.get_markersize(), mew=SCALE * artist.get_markeredgewidth())
        elif isinstance(artist, PathCollection):
            artist.set_sizes(SCALE**2 * artist.get_sizes())
    return fig
