"""A sheet to draw on, with labels that keep clear of each other. y runs down."""

import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import drawsvg
import numpy as np
from numpy.typing import ArrayLike

from sunbell.sky.units import Floats

INK, FAINT, GRID, PAPER = "#1c2330", "#566070", "#c9ced6", "#ffffff"
SUN, RED, BLUE, GREEN = "#f6b82e", "#c22f2f", "#1f5fae", "#1f7a4d"
SERIES_COLOURS = (RED, GREEN, "#8a3fb5", "#d2691e", "#00838f", "#b5306f")
_FONT = "DejaVu Sans, Verdana, Helvetica, Arial, sans-serif"
_ANCHOR_SHARE = {"start": 0.0, "middle": 0.5, "end": 1.0}

Point = tuple[float, float]
Legend = Sequence[tuple[str, dict[str, Any]]]


class Box(NamedTuple):
    left: float
    top: float
    right: float
    bottom: float

    def meets(self, other: "Box") -> bool:
        across = self.left < other.right and other.left < self.right
        return across and self.top < other.bottom and other.top < self.bottom

    def holds(self, other: "Box") -> bool:
        across = self.left <= other.left and other.right <= self.right
        return across and self.top <= other.top and other.bottom <= self.bottom


def text_width(text: str, size: float) -> float:
    """A little over the truth, for the widest font that is likely to be used."""

    def share(char: str) -> float:
        if unicodedata.east_asian_width(char) in "WF" or char in "MWmw%@":
            return 1.0
        return 0.4 if char in " .,:;'il()" else 0.76 if char.isupper() else 0.64

    return size * sum(map(share, text))


def shortened(text: str, size: float, width: float) -> str:
    while text_width(text, size) > width and len(text) > 1:
        text = text[:-2] + "…"
    return text


def path_data(lines: Iterable[ArrayLike], close: bool = False, decimals: int = 1) -> str:
    """A point with NaN in it breaks its line."""
    parts = []
    for line in lines:
        points = np.asarray(line, dtype=float).reshape(-1, 2).round(decimals)
        for run in np.split(points, np.flatnonzero(np.isnan(points).any(axis=1))):
            run = run[~np.isnan(run).any(axis=1)]
            if len(run) > 1:
                run = run[np.append(True, np.diff(run, axis=0).any(axis=1))]
                parts.append("M" + " ".join(f"{x:g},{y:g}" for x, y in run.tolist()) + "Z" * close)
    return "".join(parts)


class Canvas:
    def __init__(self, width: float, height: float, title: str, unit: str = "") -> None:
        """With a unit such as "mm", the picture has a true size."""
        self.width, self.height = width, height
        self._decimals = 2 if unit else 1
        self._drawing = drawsvg.Drawing(width, height, font_family=_FONT, role="img")
        if unit:
            self._drawing.set_render_size(f"{width:g}{unit}", f"{height:g}{unit}")
        self._drawing.append_title(_printable(title))
        self._parent = self._drawing
        self._taken: list[Box] = []
        self.rectangle(Box(0, 0, width, height), fill=PAPER)

    def svg(self) -> str:
        return str(self._drawing.as_svg())

    def add(self, element: Any) -> Any:
        self._parent.append(element)
        return element

    @contextmanager
    def group(self, **style: Any) -> Iterator[Any]:
        outer, self._parent = self._parent, self.add(drawsvg.Group(**style))
        yield self._parent
        self._parent = outer

    @contextmanager
    def clipped(self, outline: Box | ArrayLike) -> Iterator[None]:
        clip = drawsvg.ClipPath()
        ring = corners(outline) if isinstance(outline, Box) else outline
        clip.append(drawsvg.Path(path_data([ring], True, self._decimals)))
        with self.group(clip_path=clip):
            yield

    def rectangle(self, box: Box, **style: Any) -> Any:
        return self.area([corners(box)], **{"fill": "none"} | style)

    def circle(self, x: float, y: float, radius: float, **style: Any) -> Any:
        values = (round(float(value), 2) for value in (x, y, radius))
        return self.add(drawsvg.Circle(*values, **{"fill": "none"} | style))

    def area(self, rings: Iterable[ArrayLike], **style: Any) -> Any:
        data = path_data(rings, True, self._decimals)
        return self.add(
            drawsvg.Path(data, **{"fill_rule": "evenodd", "stroke_linejoin": "round"} | style)
        )

    def lines(
        self, lines: Iterable[ArrayLike], colour: str = INK, width: float = 1, **style: Any
    ) -> None:
        if data := path_data(lines, False, self._decimals):
            style = {"fill": "none", "stroke_linejoin": "round"} | style
            self.add(drawsvg.Path(data, stroke=colour, stroke_width=width, **style))

    def reserve(self, box: Box) -> None:
        """Keep labels out of it."""
        self._taken.append(box)

    def text(
        self, text: str, x: float, y: float, size: float = 13, anchor: str = "start", **style: Any
    ) -> Any:
        """`y` is the middle of the line. `halo` is a colour that sets it off from a busy ground."""
        if halo := style.pop("halo", None):
            style |= {"stroke": halo, "stroke_width": size / 4, "paint_order": "stroke"}
            style |= {"stroke_linejoin": "round"}
        self.reserve(_text_box(text, (x, y), size, anchor))
        x, y = round(float(x), 2), round(float(y) + 0.36 * size, 2)
        style = {"fill": INK, "text_anchor": anchor} | style
        return self.add(drawsvg.Text(_printable(text), size, x, y, **style))

    def label(
        self,
        text: str,
        spots: Iterable[Sequence[float] | Floats],
        size: float = 12,
        within: Box | None = None,
        **style: Any,
    ) -> bool:
        """Centred on the first spot that is free. False if none is."""
        within = within or Box(0, 0, self.width, self.height)
        for x, y in spots:
            box = _text_box(text, (x, y), size, "middle")
            if within.holds(box) and not any(box.meets(taken) for taken in self._taken):
                if style.pop("plate", False):  # for a ground too dark or busy for a halo
                    self.rectangle(box, fill=PAPER, opacity=0.92)
                self.text(text, x, y, size, "middle", **{"halo": PAPER} | style)
                return True
        return False

    def label_beside(
        self, text: str, x: float, y: float, size: float = 12, gap: float = 6, **style: Any
    ) -> bool:
        across, down = text_width(text, size) / 2 + gap, size * 0.6 + gap
        sides = [(1, 0), (-1, 0), (0, -1), (0, 1), (1, -1), (-1, -1), (1, 1), (-1, 1)]
        return self.label(text, [(x + i * across, y + j * down) for i, j in sides], size, **style)

    def heading(self, title: str, *lines: str) -> None:
        self.text(shortened(title, 24, self.width - 60), 30, 34, 22, font_weight="bold")
        for index, line in enumerate(lines):
            self.text(shortened(line, 13, self.width - 50), 30, 62 + 19 * index, 13, fill=FAINT)

    def legend(self, entries: Legend, top: float) -> None:
        """Each is a name and the style of a line or, if it has a `fill`, of a patch."""
        for (name, x, down), (_, style) in zip(_flow(entries, self.width), entries, strict=True):
            y = top + down
            if "fill" in style:
                self.rectangle(Box(x, y - 7, x + 24, y + 7), **{"stroke": GRID} | style)
            else:
                self.lines([[(x, y), (x + 24, y)]], **style)
            self.text(name, x + 30, y, 12)


def legend_height(entries: Legend, width: float) -> float:
    return max((down + 22 for _, _, down in _flow(entries, width)), default=0)


def _flow(entries: Legend, width: float) -> Iterator[tuple[str, float, float]]:
    x, down = 30.0, 0.0
    for whole_name, _ in entries:
        name = shortened(whole_name, 12, width - 100)
        if x + 34 + text_width(name, 12) > width - 20:
            x, down = 30, down + 22
        yield name, x, down
        x += 46 + text_width(name, 12)


def corners(box: Box) -> list[Point]:
    left, top, right, bottom = box
    return [(left, top), (right, top), (right, bottom), (left, bottom)]


def _text_box(text: str, at: Point, size: float, anchor: str) -> Box:
    width = text_width(text, size)
    left = at[0] - width * _ANCHOR_SHARE[anchor]
    return Box(left - size / 8, at[1] - 0.62 * size, left + width + size / 8, at[1] + 0.62 * size)


def _printable(text: str) -> str:
    """XML has no way to write some characters."""
    return re.sub("[\0-\x1f\ud800-\udfff\ufffe\uffff]", " ", text)
