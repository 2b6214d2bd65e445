"""The style of every picture, and the files that pictures become."""

import io
import re
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from netsearch.basics import messages
from netsearch.errors import InputError
from netsearch.pictures.library import Figure, is_color_like, style

# Okabe and Ito's palette, which readers with colour blindness can tell apart, without those that are faint in grey.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#B4588F")
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
FORMATS = ("svg", "pdf", "png")
_STYLE: Any = {
    "svg.fonttype": "none",
    "svg.hashsalt": "netsearch",
    "pdf.fonttype": 42,
    "text.parse_math": False,
    "text.usetex": False,
    "font.size": 7,
    "lines.linewidth": 1,
    "lines.markersize": 4,
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
}
INK, GREY = "#222222", "#606060"
_ON_SCREEN = 1.7  # a figure is drawn at its size in print, which is too small for a page
_drawing = threading.Lock()  # matplotlib's settings are the whole process's


@contextmanager
def _styled() -> Iterator[list[warnings.WarningMessage]]:
    with _drawing, style.context(["default", _STYLE]), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        yield caught


def figure_of(draw: Callable[..., Figure], *arguments: Any) -> Figure:
    """A notebook shows it, whatever backend that has."""
    with _styled():
        figure = draw(*arguments)
    vars(figure)["_repr_svg_"] = lambda: inline_svg(saved(figure, "svg"))
    return figure


def saved(figure: Figure, kind: str) -> bytes:
    """A file's content, the same on every run."""
    content, undated = io.BytesIO(), {"svg": {"Date": None}, "pdf": {"CreationDate": None}}.get(kind)
    with _styled() as caught:
        dots = min(600, 15000 / max(figure.get_size_inches()))
        figure.savefig(content, format=kind, dpi=dots, metadata=undated, facecolor="white")
    if kind != "svg" and any("missing from" in str(warning.message) for warning in caught):
        messages.FONT_LACKS.say()
    return _NOT_XML.sub("\ufffd", content.getvalue().decode()).encode() if kind == "svg" else content.getvalue()


def render(draw: Callable[..., Figure], *arguments: Any, kind: str = "svg") -> bytes:
    return saved(figure_of(draw, *arguments), kind)


def inline_svg(content: bytes) -> str:
    text = content.decode()
    text = re.sub(r"<metadata>.*?</metadata>", "", text[text.index("<svg") :], count=1, flags=re.DOTALL)
    return re.sub(r'(?<==")[\d.]+(?=pt")', lambda size: f"{float(size[0]) * _ON_SCREEN:.0f}", text, count=2)


def checked_colours(colours: list[str]) -> tuple[str, ...]:
    if unknown := [each for each in colours if not is_color_like(each)]:
        raise InputError(f"--colours: {unknown[0]} is no colour. Give names or codes, as in black or navy,#D55E00.")
    return tuple(colours)


def picture_format(path: Path) -> str:
    kind = path.suffix.lower().lstrip(".")
    if kind not in FORMATS:
        raise InputError(f"{path}: a picture's name must end in .svg, .pdf or .png.")
    return kind
