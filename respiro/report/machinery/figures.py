"""The house style, and drawing a document's figure on axes or into a file."""

import io
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

from respiro.report.machinery.document import Figure, printable

# Okabe and Ito's palette: distinct in print and to colour-blind readers.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#555555", "#8C6D31")
INK, GREY = "#222222", "#8a8f98"
_STYLING = threading.RLock()
"""Matplotlib's settings are shared by all threads."""
_CHINESE_FONTS = (
    "Noto Sans CJK SC",
    "Noto Sans CJK JP",
    "Source Han Sans SC",
    "Microsoft YaHei",
    "PingFang SC",
    "SimHei",
    "WenQuanYi Zen Hei",
    "Arial Unicode MS",
)


def draw(figure: Figure, axes: Any, simulated: bool) -> Any:
    """Draw on the given axes, or on those of a new pyplot figure."""
    canvas = None
    if axes is None:
        from matplotlib import pyplot

        # Outside the style, whose end would undo what Jupyter's backend sets up with the first figure.
        canvas = pyplot.figure(figsize=figure.size, layout="constrained")
    with house_style():
        axes = axes if canvas is None else _panels(canvas, figure)
        _draw_labelled(figure, axes, simulated)
    return axes


def render(figure: Figure, formats: tuple[str, ...], simulated: bool) -> dict[str, bytes]:
    """The figure as a file of each format. Needs no screen and leaves pyplot alone."""
    from matplotlib.backends.backend_svg import FigureCanvasSVG
    from matplotlib.figure import Figure as Canvas
    from matplotlib.layout_engine import TightLayoutEngine

    files = {}
    with house_style(), warnings.catch_warnings():
        if formats == ("svg",):
            # SVG keeps text as text, so the viewer's fonts supply what ours lack.
            warnings.filterwarnings("ignore", "Glyph .* missing")
        canvas = Canvas(figsize=figure.size, dpi=72)
        canvas.set_layout_engine("none")
        FigureCanvasSVG(canvas)
        _draw_labelled(figure, _panels(canvas, figure), simulated)
        # Measured once. The default `rect` would measure it again, as would an engine left on the figure.
        TightLayoutEngine(pad=0.7, h_pad=0.9, w_pad=0.9, rect=None).execute(canvas)  # type: ignore[arg-type]
        for extension in formats:
            stream = io.BytesIO()
            metadata = {"Date": None, "Creator": None, "Type": None} if extension == "svg" else None
            canvas.savefig(stream, format=extension, dpi=300, metadata=metadata)
            files[extension] = stream.getvalue()
    return files


def legend_outside(axes: Any, reverse: bool = False) -> None:
    """A legend to the right of the axes, where it hides no data."""
    axes.legend(loc="upper left", bbox_to_anchor=(1.01, 1), borderaxespad=0, reverse=reverse)


def legend_on_top(axes: Any) -> None:
    """A legend of one row, in room made for it above the data of a small panel."""
    low, high = axes.get_ylim()
    axes.set_ylim(low, high + 0.2 * (high - low))
    axes.legend(ncols=3, loc="upper left", borderaxespad=0, columnspacing=1, handlelength=1.2)


@contextmanager
def house_style() -> Iterator[None]:
    import matplotlib
    from cycler import cycler

    style: dict[Any, Any] = {
        "font.family": _fonts(),
        "font.size": 9,
        "axes.titlesize": 9.5,
        "axes.titlelocation": "left",
        "axes.titley": 1.0,  # spares a search for room above the axes
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.prop_cycle": cycler(linestyle=["-", "--", ":"]) * cycler(color=COLOURS),
        "axes.formatter.useoffset": False,
        "legend.frameon": False,
        "legend.fontsize": 8,
        "lines.linewidth": 1.4,
        "text.parse_math": False,  # a $ in a sample's name is a $
        "text.usetex": False,
        "svg.fonttype": "none",
        "svg.hashsalt": "respiro",
        "pdf.fonttype": 42,
    }
    with _STYLING, matplotlib.rc_context(style):
        yield


@cache
def _fonts() -> list[str]:
    from matplotlib.font_manager import fontManager

    installed = {font.name for font in fontManager.ttflist}
    return ["DejaVu Sans", *[name for name in _CHINESE_FONTS if name in installed][:1], "sans-serif"]


def _panels(canvas: Any, figure: Figure) -> Any:
    grid = canvas.subplots(*figure.panels, squeeze=False).ravel()
    return grid[0] if len(grid) == 1 else grid


def _draw_labelled(figure: Figure, axes: Any, simulated: bool) -> None:
    from matplotlib.text import Text

    figure.draw(axes)
    panels = [axes] if figure.panels == (1, 1) else list(axes)
    if simulated:
        panels[figure.panels[1] - 1].set_title("simulated data", loc="right", fontsize=7.5, color=GREY)
    for panel in panels:
        legend = panel.get_legend()
        titles = [child for child in panel.get_children() if isinstance(child, Text)]
        for text in (*titles, panel.xaxis.label, panel.yaxis.label, *(legend.get_texts() if legend else ())):
            text.set_text(printable(text.get_text()))
