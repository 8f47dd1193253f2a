"""The look that all figures share, and how they are saved."""

import io
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any, Final, cast

from matplotlib import style
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from sled_cli.config.base import SIGNIFICANCE
from sled_cli.outputs.host import Host
from sled_cli.outputs.wording import one_line

# Okabe and Ito's colours, which colour-blind readers can tell apart.
BLUE = "#0072B2"
ORANGE = "#E69F00"
VERMILION = "#D55E00"
GREEN = "#009E73"
SKY = "#56B4E9"
PURPLE = "#CC79A7"
GREY = "#B3B3B3"
SERIES = (BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY, "#000000")
TIER_COLOURS = {"primary": VERMILION, "secondary": BLUE, "none": GREY}

# Options of a scatter plot. A verdict shows in the shape too, not in the colour alone.
SIGNIFICANT: dict[str, Any] = {"c": VERMILION, "marker": "D", "label": f"q ≤ {SIGNIFICANCE}"}
NOT_SIGNIFICANT: dict[str, Any] = {"c": BLUE, "marker": "o", "label": "not significant"}
# Options of a line that only guides the eye.
GUIDE_LINE: dict[str, Any] = {"color": "black", "linewidth": 0.7, "zorder": 0}
# A legend goes here, where it covers no point.
BELOW: Final = "outside lower center"
# More points than this go into a PDF or SVG as one image, and not as an object each.
MOST_VECTOR_POINTS = 2000

DPI = 300
# Pixels along a side. The image is held whole in memory, and a power study's figure grows with its designs.
LONGEST_SIDE = 12_000
# Figures in the page have half the resolution of the files, and a palette, to keep it small.
PAGE_REDUCTION = 2
PAGE_COLOURS = 256
STYLE = {
    "text.parse_math": False,  # A gene called $x^$ is text.
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "savefig.dpi": DPI,
    "svg.fonttype": "none",  # Text stays text.
    "svg.hashsalt": "sled",  # Without it, an SVG's ids are random.
    "pdf.fonttype": 42,  # TrueType, so that text stays text here too.
}
_HOST_AXES: ContextVar[Any] = ContextVar("host_axes", default=None)


@contextmanager
def house_style() -> Iterator[None]:
    """Draw and save within this. The user's own Matplotlib settings have no effect there."""
    with style.context(["default", STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph|.*constrained_layout|Matplotlib currently does not support")
        yield


@contextmanager
def drawing_into(axes: Any) -> Iterator[None]:
    """Within this, `new_figure` gives the room of these axes, and no figure of its own."""
    token = _HOST_AXES.set(axes)
    try:
        yield
    finally:
        _HOST_AXES.reset(token)


class _NotebookFigure(Figure):
    def _repr_png_(self) -> bytes:
        """So that a notebook shows it without pyplot."""
        return page_image(rendered(self))


def new_figure(width: float, height: float, title: str = "") -> Figure:
    """Of this size in inches, without axes."""
    if (axes := _HOST_AXES.get()) is not None:
        return cast(Figure, Host(axes, title))
    figure = _NotebookFigure((width, height), layout="constrained")
    if title:
        figure.suptitle(title, fontsize=10)
    return figure


def name_rows(axes: Any, names: list[str]) -> None:
    """For points at y = 0, 1 and so on. The first row is at the top, and each has a faint line."""
    axes.set_yticks(range(len(names)), names)
    axes.set_ylim(len(names) - 0.5, -0.5)
    axes.grid(axis="y", color="#EEEEEE")
    axes.set_axisbelow(True)


def shortened(text: str, most: int) -> str:
    """On one line, in at most this many characters."""
    text = one_line(text)
    return text if len(text) <= most else text[: most - 1] + "…"


def save(figure: Figure, folder: Path, stem: str, formats: Iterable[str]) -> Image.Image:
    """Always as PNG, which is returned."""
    folder.mkdir(exist_ok=True)
    image = rendered(figure)
    image.save(folder / f"{stem}.png", dpi=(DPI, DPI), compress_level=3)
    for extension in set(formats) - {"png"}:
        figure.savefig(folder / f"{stem}.{extension}")
    return image


def rendered(figure: Figure) -> Image.Image:
    """At DPI, or as near as the largest figures allow."""
    previous_dpi = figure.dpi
    figure.set_dpi(min(DPI, LONGEST_SIDE / max(figure.get_size_inches())))
    pixels, size = FigureCanvasAgg(figure).print_to_buffer()
    figure.set_dpi(previous_dpi)
    return Image.frombuffer("RGBA", size, pixels).convert("RGB")


def page_image(image: Image.Image) -> bytes:
    """A smaller copy, as a PNG."""
    content = io.BytesIO()
    image.reduce(PAGE_REDUCTION).quantize(PAGE_COLOURS, Image.Quantize.FASTOCTREE).save(content, "png")
    return content.getvalue()
