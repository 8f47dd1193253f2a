"""The look that all figures share, and how they are saved."""

import io
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from matplotlib import style
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from sled_cli.outputs.wording import one_line

# Okabe and Ito's colours, which colour-blind readers can tell apart.
BLUE, ORANGE, VERMILION, GREEN = "#0072B2", "#E69F00", "#D55E00", "#009E73"
SKY, PURPLE, GREY = "#56B4E9", "#CC79A7", "#B3B3B3"
SERIES = (BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY, "#000000")
TIER_COLOURS = {"primary": VERMILION, "secondary": BLUE, "none": GREY}
DPI = 300
# Figures in the page have half the resolution of the files, to keep it small.
PAGE_REDUCTION = 2
STYLE = {
    "text.parse_math": False,  # A gene called $x^$ is text.
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "savefig.dpi": DPI,
    "svg.fonttype": "none",
    "svg.hashsalt": "sled",
    "pdf.fonttype": 42,
}


@contextmanager
def house_style() -> Iterator[None]:
    with style.context(["default", STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph|.*constrained_layout|Matplotlib currently does not support")
        yield


class _Shown(Figure):
    def _repr_png_(self) -> bytes:
        """So that a notebook shows it without pyplot."""
        return page_image(rendered(self))


def new_figure(width: float, height: float, title: str = "") -> Figure:
    figure = _Shown((width, height), layout="constrained")
    if title:
        figure.suptitle(title, fontsize=10)
    return figure


def label_points(axes: Any, xs: Iterable[float], ys: Iterable[float], labels: Iterable[str]) -> None:
    """Each label takes the first free place beside its point, and is left out if there is none."""
    (left, right), (bottom, top) = axes.get_xlim(), axes.get_ylim()
    width, height = 72 * axes.get_position().size * axes.figure.get_size_inches()
    taken: list[tuple[float, float, float]] = []
    for x, y, label in zip(xs, ys, labels):
        across, up, length = (
            width * (x - left) / (right - left),
            height * (y - bottom) / (top - bottom),
            4.9 * len(label),
        )
        for start, rise in ((start, rise) for rise in (4, -10, 13, -19) for start in (4, -4 - length)):
            box = (across + start, across + start + length, up + rise)
            inside = box[0] >= 0 and box[1] <= width + 15
            if inside and all(box[0] > one[1] or box[1] < one[0] or abs(box[2] - one[2]) >= 9 for one in taken):
                taken.append(box)
                side = "left" if start > 0 else "right"
                axes.annotate(
                    label, (x, y), (4 if start > 0 else -4, rise), textcoords="offset points", ha=side, fontsize=7
                ).set_in_layout(False)
                break


def shortened(text: str, most: int) -> str:
    text = one_line(text)
    return text if len(text) <= most else text[: most - 1] + "…"


def rendered(figure: Figure) -> Image.Image:
    """At DPI, or as near as the largest figures allow."""
    previous = figure.dpi
    figure.set_dpi(min(DPI, 12_000 / max(figure.get_size_inches())))
    pixels, size = FigureCanvasAgg(figure).print_to_buffer()
    figure.set_dpi(previous)
    return Image.frombuffer("RGBA", size, pixels).convert("RGB")


def page_image(image: Image.Image) -> bytes:
    content = io.BytesIO()
    image.reduce(PAGE_REDUCTION).quantize(256, Image.Quantize.FASTOCTREE).save(content, "png")
    return content.getvalue()


def save(figure: Figure, folder: Path, stem: str, formats: Iterable[str]) -> Image.Image:
    """Always as PNG, which is returned."""
    folder.mkdir(exist_ok=True)
    image = rendered(figure)
    image.save(folder / f"{stem}.png", dpi=(DPI, DPI), compress_level=3)
    for extension in set(formats) - {"png"}:
        figure.savefig(folder / f"{stem}.{extension}")
    return image
