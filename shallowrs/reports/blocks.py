"""What a report is made of. All text is plain text; the page escapes it."""

from __future__ import annotations

import io
import math
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Picture:
    png: bytes
    caption: str
    wide: bool = False  # the page's whole width; other pictures stand side by side
    words: str = ""  # those drawn in it, whose terms the page explains

    @classmethod
    def of(cls, figure: Figure, caption: str, *, wide: bool = False) -> Picture:
        legends = [*figure.legends, *filter(None, (axes.get_legend() for axes in figure.axes))]
        words = [text.get_text() for legend in legends for text in legend.get_texts()]
        words += [text for axes in figure.axes for text in (axes.get_xlabel(), axes.get_ylabel())]
        return cls(png_of(figure), caption, wide, "\n".join(words))


@dataclass(frozen=True)
class Table:
    columns: Sequence[str]
    rows: Sequence[Sequence[object]]  # numbers are shown to four significant figures
    caption: str = ""


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[str | Picture | Table]
    folded: bool = False  # diagnostics, which open at a click


def new_figure(width: float = 6.0, height: float = 4.5, **options: Any) -> Figure:
    """A figure outside pyplot: it needs no display and is safe in threads. Sizes are in inches."""
    from matplotlib.figure import Figure

    return Figure(figsize=(width, height), layout="constrained", **options)


def png_of(figure: Figure, dpi: int = 100) -> bytes:
    """Not by `savefig`, which draws a figure that has a layout twice."""
    import numpy as np
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from PIL import Image

    figure.set_dpi(dpi)
    canvas, buffer = FigureCanvasAgg(figure), io.BytesIO()
    canvas.draw()
    Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB").save(buffer, "png", compress_level=2)
    return buffer.getvalue()


def label(text: object) -> str:
    """Users' text for Matplotlib, which reads dollar signs as mathematics and hides a label that starts with `_`."""
    plain = str(text).replace("$", r"\$")
    return f" {plain}" if plain.startswith("_") else plain


def shown(value: object) -> str:
    """A value as tables show it.

    >>> [shown(value) for value in (0.123456, 12345.6, 12345, None, float("nan"), True)]
    ['0.1235', '12,346', '12,345', '-', '-', 'yes']
    """
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, Integral):
        return f"{int(value):,}"
    if isinstance(value, Real):
        number = float(value)
        return "-" if not math.isfinite(number) else f"{number:,.0f}" if 1e3 <= abs(number) < 1e12 else f"{number:.4g}"
    return "-" if value is None else str(value)


def moment(time: str | None) -> str:
    """A stored time, to the minute.

    >>> moment("2016-07-21T00:37:12.250000Z")
    '2016-07-21 00:37 UTC'
    """
    return "-" if not time else f"{time[:10]} {time[11:16]} UTC" if len(time) > 10 else time
