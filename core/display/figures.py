"""One look for every figure. No pyplot: it keeps global state and picks a screen."""

import base64
import io
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Any

from evobridge.files.output import write_bytes

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Okabe and Ito's palette and two of Paul Tol's colours, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#332288", "#666666")
_DASHES = ("-", "--", ":", "-.")
_MARKERS = "osD^vPX*<>ph"


def new_figure(width: float = 7.0, height: float = 4.2) -> "Figure":
    """An empty figure, in inches."""
    from matplotlib.figure import Figure

    return Figure(figsize=(width, height), layout="constrained")


def tidy(axes: Any) -> Any:
    """Give a plot the house style, and return it."""
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(alpha=0.25, linewidth=0.6)
    axes.set_axisbelow(True)
    return axes


def series_style(index: int) -> dict[str, Any]:
    """The colour, dashes and marker of the index-th line. No two of the first 32 are alike, even in grey."""
    lap, place = divmod(index, len(COLOURS))
    return {
        "color": COLOURS[place],
        "linestyle": _DASHES[lap % len(_DASHES)],
        "marker": _MARKERS[index % len(_MARKERS)],
    }


def label(text: str) -> str:
    """A user's text as a label: not mathematics, and not hidden from a legend by a leading underscore."""
    return ("\u200b" if text.startswith("_") else "") + text.replace("$", r"\$")


def render(figure: "Figure", kind: str = "png") -> bytes:
    """The figure as png, svg or pdf, with no date in it, so that the same figure gives the same bytes."""
    import matplotlib

    metadata: dict[str, Any] = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}.get(kind, {})
    content = io.BytesIO()
    with warnings.catch_warnings(), matplotlib.rc_context({"svg.hashsalt": "evobridge", "pdf.fonttype": 42}):
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(content, format=kind, dpi=130, metadata=metadata)
    return content.getvalue()


def data_address(kind: str, content: bytes) -> str:
    """A picture as the `src` of an `img`."""
    return f"data:image/{kind};base64,{base64.b64encode(content).decode()}"


def save_figure(figure: "Figure", path: Path) -> Path:
    """Write a figure in the format that the path's ending names."""
    return write_bytes(path, render(figure, path.suffix[1:]))
