"""The look that all figures share, and how they are saved."""

import logging
import re
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

# Matplotlib logs, on import, that it uses a temporary folder when the home folder is read-only.
logging.getLogger("matplotlib").setLevel(logging.ERROR)

from matplotlib import style  # noqa: E402
from matplotlib.figure import Figure  # noqa: E402

# Okabe and Ito's colours, which colour-blind readers can tell apart.
BLUE, ORANGE, VERMILION, GREEN = "#0072B2", "#E69F00", "#D55E00", "#009E73"
SKY, PURPLE, GREY = "#56B4E9", "#CC79A7", "#B3B3B3"
SERIES = (BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY, "#000000")
TIER_COLOURS = {"primary": VERMILION, "secondary": BLUE, "none": GREY}
STYLE = {
    "text.parse_math": False,  # A gene called $x^$ is text.
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "savefig.dpi": 130,
    "svg.hashsalt": "sled",
    "pdf.fonttype": 42,
}


@contextmanager
def house_style() -> Iterator[None]:
    with style.context(["default", STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph|.*constrained_layout|Matplotlib currently does not support")
        yield


def new_figure(width: float, height: float, title: str = "") -> Figure:
    figure = Figure((width, height), layout="constrained")
    if title:
        figure.suptitle(title, fontsize=10)
    return figure


def shortened(text: str, most: int) -> str:
    text = "".join(character if character.isprintable() else " " for character in text)
    return text if len(text) <= most else text[: most - 1] + "…"


def file_stem(text: str) -> str:
    return re.sub(r"[^A-Za-z0-9]+", "-", text).strip("-")[:40] or "module"


def save(figure: Figure, folder: Path, stem: str, formats: Iterable[str]) -> Path:
    """Always as PNG, whose path is returned."""
    folder.mkdir(exist_ok=True)
    for extension in dict.fromkeys(["png", *formats]):
        figure.savefig(folder / f"{stem}.{extension}")
    return folder / f"{stem}.png"
