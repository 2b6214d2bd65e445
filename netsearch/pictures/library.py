"""The parts of matplotlib that are used. Files need no backend, and the one that a notebook names may be absent."""

import os
import sys
from contextlib import suppress

_backend = None if "matplotlib" in sys.modules else os.environ.pop("MPLBACKEND", None)
try:
    from matplotlib import colormaps, rcParams, style
    from matplotlib.axes import Axes
    from matplotlib.collections import LineCollection
    from matplotlib.colors import is_color_like
    from matplotlib.figure import Figure
    from matplotlib.font_manager import FontProperties
    from matplotlib.patches import FancyArrowPatch
    from matplotlib.textpath import TextToPath
    from matplotlib.ticker import MaxNLocator, PercentFormatter
    from matplotlib.transforms import Bbox
finally:
    os.environ.update({"MPLBACKEND": _backend} if _backend else {})
if _backend:
    with suppress(ValueError):  # the caller's own plots still get it, if it is there
        rcParams["backend"] = _backend

__all__ = [
    "Axes", "Bbox", "FancyArrowPatch", "Figure", "FontProperties", "LineCollection", "MaxNLocator", "PercentFormatter",
    "TextToPath", "colormaps", "is_color_like", "style",
]  # fmt: skip
