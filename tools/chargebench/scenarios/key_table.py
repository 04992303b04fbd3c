"""Every key of a scenario, with its place, unit, bounds, default and meaning.

The parser, the simulator's defaults, sweeps, the panel and the table in docs/sim.md (`make docs`) all read KEYS.
The keys of [set] and [limits] are not here: they are the chips' figures and the supervisor's limits.
"""

import math
import re
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any

from chargebench import units
from chargebench.errors import InputError, unknown
from chargebench.files import resources
from chargebench.scenarios.faults import FAULTS
from chargebench.scenarios.product import Power
from chargefw.runs.settings import BENCH_BOUNDS, DIVIDER

TOP = "top"  # above every heading
CELL, BENCH, BOARD = "cell", "bench", "board"
TIMING, STEP = "timing", "step"  # both in [[at]]: when a step acts, and what it can change besides BENCH

LONGEST_S = 30 * 86400.0
FIXED_CELL_V = 3.7
_MOST_WATTS = 500
_DIVIDER_BOUNDS = BENCH_BOUNDS["divider"][1:]
CELL_STATES = ("connected", "absent", "reversed", "shorted", "cut_off")
CELL_STEP_KEYS = ("soc", "resistance_scale", "speed")  # the keys of [cell] that a step can change too


@dataclass(frozen=True)
class Key:
    """A key whose value is checked where it is used, such as a file's name. `meaning` is Markdown, for the manual."""

    place: str
    name: str
    meaning: str
    default: Any = None

    def parse(self, value: object) -> Any:
        return value


@dataclass(frozen=True)
class Number(Key):
    """`unit` is one of those in units.py. A resistor that `may_be_open` is then infinite."""

    _: KW_ONLY
    unit: str = ""
    bounds: tuple[float, float]
    whole: bool = False
    may_be_open: bool = False

    def parse(self, value: object) -> float:
        if isinstance(value, list):
            remedy = "; `sweep --vary` runs several" if self.place in (CELL, BENCH, BOARD) else ""
            raise InputError(f"{self.name} takes one value here{remedy}.")
        if self.may_be_open and units.parse(value, self.unit, self.name) == math.inf:
            return math.inf
        number = units.parse_within(value, self.unit, self.name, *self.bounds)
        if self.whole and number % 1:
            raise InputError(f"{self.name}: {number:g} is not a whole number.")
        return int(number) if self.whole else number


class Limit(Number):
    """A number, or `unlimited`."""

    def parse(self, value: object) -> float:
        return math.inf if str(value).strip().lower() in ("unlimited", "none", "inf") else super().parse(value)


class Load(Number):
    """Amperes, or a Power where it is written in watts."""

    def parse(self, value: object) -> Any:
        if not re.search(r"(?i)w(atts?)?\s*$", str(value)):
            return super().parse(value)
        watts = units.parse_within(str(value), "W", self.name, 0, _MOST_WATTS)
        return Power(watts) if watts else 0.0


class Switch(Key):
    def parse(self, value: object) -> bool:
        return units.parse_switch(value, self.name)


@dataclass(frozen=True)
class Choice(Key):
    _: KW_ONLY
    choices: tuple[str, ...]

    def parse(self, value: object) -> str:
        if (text := str(value).strip().lower()) not in self.choices:
            raise unknown(self.name, str(value), self.choices)
        return text


_ROWS = (
    Key(TOP, "version", "Of this format", default=1),
    Key(TOP, "description", "Any text"),
    Key(TOP, "chip", "As `--chip`. Files are looked for beside the scenario first"),
    Key(TOP, "protector", "As `--protector`"),
    Key(TOP, "corner", "As `--corner`"),
    Number(TOP, "duration", "Left out: until `done` or a limit", unit="s", bounds=(1e-3, LONGEST_S)),
    Key(CELL, "model", "`lgm50t`, a [cell file](cells.md), or `fixed`: an ideal source", default="pan18650pf"),
    Number(CELL, "scale", "Multiplies the capacity and divides the resistance", default=1.0, bounds=(1e-3, 200)),
    Number(
        CELL,
        "resistance_scale",
        "Multiplies the resistance, as age does. Give three for a pack",
        default=1.0,
        bounds=(0.01, 100),
    ),
    Number(CELL, "speed", "The cell fills and settles this many times faster", default=1.0, bounds=(1e-3, 1e6)),
    Number(
        CELL,
        "voltage",
        f"Of each cell, at rest; {FIXED_CELL_V} V for `fixed`. Three voltages make a mismatched pack",
        default=3.3,
        unit="V",
        bounds=(0, 6),
    ),
    Number(CELL, "soc", "The state of charge, in place of `voltage`", bounds=(0, 1)),
    Switch(CELL, "virtual", "The board [plays the cell](hil.md)", default=False),
    Number(BENCH, "vcc", "The supply. Left out: 5 V, or 13.5 V for three cells", unit="V", bounds=(0, 40)),
    Number(BENCH, "source_resistance", "In series with the supply", default=0.0, unit="ohm", bounds=(0, 1000)),
    Number(BENCH, "lead_resistance", "In series with the cell", default=0.0, unit="ohm", bounds=(0, 10)),
    Number(BENCH, "ambient", "Around the virtual die and the cell", default=25.0, unit="degC", bounds=(-60, 200)),
    Load(
        BENCH,
        "load",
        "At the pack's terminals. In watts, a constant power. A negative one is an outside charger",
        default=0.0,
        unit="A",
        bounds=(-100, 500),
    ),
    Number(BENCH, "load_cutoff", "The load stops under this", default=0.0, unit="V", bounds=(0, 20)),
    Number(BENCH, "load_restart", "It restarts over this; 0 means 0.1 V higher", default=0.0, unit="V", bounds=(0, 20)),
    Number(BENCH, "load_boot", "That restart's delay", default=0.0, unit="s", bounds=(0, 86400)),
    Number(BENCH, "capacitance", "The product's, on BAT", default=0.0, unit="F", bounds=(0, 1)),
    Limit(BENCH, "vcc_limit", "The most that the supply gives", default=math.inf, unit="A", bounds=(0, 50)),
    Number(BENCH, "vcc_load", "Drawn from VCC, never from the cell", default=0.0, unit="A", bounds=(0, 50)),
    Choice(
        BENCH,
        "cell",
        "Or `absent`, `reversed`, `shorted`, or `cut_off`: the pack's own protection has opened its minus lead, "
        "and its taps stay live",
        default="connected",
        choices=CELL_STATES,
    ),
    Switch(BENCH, "taps", "Whether a pack's taps are wired", default=True),
    Switch(BENCH, "ce", "The CE terminal", default=True),
    Number(
        BENCH,
        "prog",
        "A resistor on the PROG terminal. It sets the current unless `rprog` is set",
        default=math.inf,
        unit="ohm",
        bounds=(0, 1e7),
        may_be_open=True,
    ),
    Number(BENCH, "divider", "The product's own, for `pico`'s scaled BAT", default=DIVIDER, bounds=_DIVIDER_BOUNDS),
    Key(BOARD, "name", "As `--board`", default=resources.DEFAULT_BOARD),
    Number(BOARD, "seed", "Chooses the parts' errors", default=0, bounds=(0, 2**53), whole=True),
    Number(BOARD, "spread", "They are drawn evenly within this share of their tolerances", default=0.25, bounds=(0, 1)),
    Number(
        TIMING,
        "time",
        "When it sets keys of `[bench]`, those below, `soc`, `resistance_scale` or `speed`",
        unit="s",
        bounds=(0, LONGEST_S),
    ),
    Number(TIMING, "for", "The keys hold this long, then go back", unit="s", bounds=(1e-6, LONGEST_S)),
    Number(TIMING, "every", "The pulse repeats", unit="s", bounds=(1e-5, LONGEST_S)),
    Number(TIMING, "until", "No pulse begins after this", unit="s", bounds=(0, LONGEST_S)),
    Key(STEP, "rprog", "As in `[set]`"),
    Number(STEP, "cell_voltage", "Of each fixed cell", unit="V", bounds=(0, 6)),
    Choice(STEP, "fault", "A [fault](safety.md) to inject, or `none`", choices=(*FAULTS, "none")),
)
KEYS = {key.name: key for key in _ROWS}


def names(*places: str) -> tuple[str, ...]:
    return tuple(key.name for key in _ROWS if key.place in places)


def value_of(section: Mapping[str, Any], name: str) -> Any:
    """A key's checked value, or its default if the section leaves it out."""
    return KEYS[name].parse(section[name]) if name in section else KEYS[name].default
