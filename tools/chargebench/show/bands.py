"""The coloured strips that show a chip's states, its pins and a product's inputs."""

import itertools
import re
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.patches import Patch
from numpy.typing import NDArray

from chargebench.show import plots

LETTER = 0.075  # the width of one on a strip, in inches
_DARK = "#eceef1"
_STATE_COLOURS = {
    "trickle": "#f3d37a",
    "cc": "#8fbcec",
    "cv": "#c3abe6",
    "done": "#93d3a2",
    "no_battery": "#8fd8d8",
    "normal": "#d5e8d4",
    "limiting": "#f2a268",
    "sleep": "#cbd0d8",
    "uvlo": "#aab1bd",
    "shutdown": "#ddd3c6",
    "suspended": "#f0c987",
    "zero_volt": "#b5779d",
    "waiting": "#aab1bd",
    "overcharge": "#ee9a9a",
    "overdischarge": "#d9a6c7",
    "off": "#cbd0d8",
    "": _DARK,
} | dict.fromkeys(
    ("reverse", "overcurrent1", "overcurrent2", "short", "charge_overcurrent", "overtemp", "fault"),
    "#e86a6a",
)
_OTHER_COLOURS = ("#a6cee3", "#b2df8a", "#fdbf6f", "#cab2d6", "#fb9a99", "#e6d98a", "#9fd6cd", "#d0b49f")
_PIN_COLOURS = {"low": "#dd3b3b", "weak": "#f3b8b8", "high": "#2f9e55", "on": "#b9d3ee", "off": "#5b6472"}
_GREEN_LAMPS = ("STDBY", "CHRGT", "LEDT")
_INPUT_COLOURS = {"high": "#b99ad6", "": "#ffffff"}


def colours(name: str, values: Sequence[str], is_pin: bool) -> list[str]:
    """The colour of each value. A lamp is lit while its pin is low, and a product's input while it is high."""
    if is_pin:
        known = _PIN_COLOURS | ({"low": "#2f9e55"} if name in _GREEN_LAMPS else {})
        known = _INPUT_COLOURS if re.fullmatch(r"IN\d", name) else known
        return [known.get(value, _DARK) for value in values]
    others = itertools.cycle(_OTHER_COLOURS)
    return [_STATE_COLOURS.get(value.lower(), other) for value, other in zip(values, others, strict=False)]


def draw(
    axes: Axes,
    row: int,
    edges: plots.Floats,
    codes: NDArray[np.intp],
    values: Sequence[str],
    shades: Sequence[str],
    letter: float,
) -> dict[str, str]:
    """As plots.band(), and writes each value where it fits. `letter` is one's width along the axis.

    Returns the colour of each value that fitted nowhere, for a key.
    """
    plots.band(axes, row, edges, codes, shades)
    lengths, unnamed = np.diff(edges), set(np.unique(codes).tolist())
    for k in np.flatnonzero(lengths > 2.5 * letter):
        text = plots.label(values[codes[k]], 30)
        if text and lengths[k] > (len(text) + 0.5) * letter:
            ink = "white" if sum(to_rgb(shades[codes[k]])) < 1.6 else "#1f2937"
            axes.text(edges[k] + lengths[k] / 2, row, text, ha="center", va="center_baseline", size=8, color=ink)
            unnamed.discard(codes[k])
    return {values[code]: shades[code] for code in sorted(unnamed) if values[code]}


def name_rows(axes: Axes, names: Sequence[str], key: dict[str, str]) -> None:
    """Finishes a plot of strips: their names at the left, and at the right, the key's colours."""
    if key:
        patches = [Patch(color=shade, label=plots.label(name, 13)) for name, shade in key.items()][: len(names) + 1]
        axes.legend(handles=patches, fontsize=8, **plots.BESIDE)
    axes.set_yticks(range(len(names)), [plots.label(name, 14) for name in names])
    axes.set_ylim(len(names) - 0.5, -0.5)
    axes.tick_params(length=0, labelbottom=False)
    axes.grid(False)
    axes.spines[:].set_visible(False)
