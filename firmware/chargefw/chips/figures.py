"""What a chip's table is made of: figures in SI units, each with a min, typ and max, and the values they may take."""

from chargefw.chips.bounds import BOUNDS as BOUNDS  # for the host: the build leaves this line out

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    Formula = Callable[[dict[str, float]], float]

INFINITY = float("inf")
CORNERS = ("min", "typ", "max")
CHARGER, PROTECTOR = "charger", "protector"

DIRECT_CURRENTS = ("i_set", "i_trickle", "i_term")  # any charger takes these in place of what its resistor gives
MAY_BE_OPEN = ("rprog", "temp_r1", "temp_r2")  # resistors that may be left out, as INFINITY

# Pairs whose first must not be above its second.
_ORDERED = (
    ("v_trickle", "v_float"),
    ("v_recharge", "v_float"),
    ("v_sleep", "v_wake"),
    ("die_release", "die_limit"),
    ("v_sleep_enter", "v_sleep_leave"),
    ("v_overdischarge", "v_overcharge"),
    ("temp_hot", "temp_cold"),
)


class Refused(ValueError):
    """A setting that is wrong or unsafe. The message says why, and what to change."""


class Range:
    """A figure's min, typ and max columns."""

    formula: "Formula | None" = None  # if it follows from other figures. Chip.figures sets this

    def __init__(self, low: float, typ: float, high: float, assumed: bool = False) -> None:
        self.corners = (low, typ, high)
        self.assumed = assumed


def assumed(value: float) -> Range:
    """A figure that the datasheet lacks."""
    return Range(value, value, value, True)


def check_value(name: str, value: float, bounds: tuple[str, float, float]) -> None:
    unit, low, high = bounds
    if not low <= value <= high or (unit == "switch" and value not in (0, 1)):
        raise Refused("%s: %g is out of range; use %g to %g %s" % (name, value, low, high, unit))


class Chip:
    """A part: its pins' names, its states and rules (a logic.Logic), and its figures.

    A figure that follows from others, as a current may from a voltage, is a function of them. It must read no other
    such figure. `own_bounds` is as BOUNDS. `terminals` is `pins` with "" in the place of one that has been dropped.
    """

    off: tuple[str, ...] = ()  # the protections that variant.py has turned off
    temp_share: "Any" = None  # of a chip with a TEMP pin: its share of VCC, from the figures and the cell's temperature

    def __init__(
        self,
        name: str,
        kind: str,
        cells: int,
        pins: tuple[str, ...],
        logic: "Any" = None,
        own_bounds: "Any" = None,
        **figures: "Range | float | Formula",
    ) -> None:
        self.name, self.kind, self.cells, self.logic, self.own_bounds = name, kind, cells, logic, own_bounds
        self.terminals, self.pins = pins, tuple(pin for pin in pins if pin)
        # To save the board's memory, a figure is kept as one number, or as a plain tuple if its columns differ.
        self._figures: dict[str, Any] = figures
        self._assumed: tuple[str, ...] = ()
        for key, figure in figures.items():
            if isinstance(figure, Range):
                low, typ, high = figure.corners
                packed: Any = typ if low == typ == high else figure.corners
                self._figures[key] = figure.formula or packed
                self._assumed += (key,) * figure.assumed

    @property
    def figures(self) -> dict[str, Range]:
        """Each figure's columns. They are made on demand, as the board has no memory to keep them."""
        found, (low, typ, high) = {}, [self.follow(self._column(n), {}) for n in range(3)]
        for name, value in self._figures.items():
            found[name] = Range(low[name], typ[name], high[name], name in self._assumed)
            found[name].formula = value if callable(value) else None
        return found

    def _column(self, column: int) -> "dict[str, Any]":
        return {name: v[column] if isinstance(v, tuple) else v for name, v in self._figures.items()}

    def follow(self, values: dict[str, float], overrides: dict[str, float]) -> dict[str, float]:
        """Works out those of `values` that follow from others, unless they are overridden. Returns `values`."""
        for name, figure in self._figures.items():
            if callable(figure) and name not in overrides:
                values[name] = figure(values)
        return values

    def bounds(self, name: str) -> tuple[str, float, float]:
        from chargefw.chips import bounds

        return bounds.BOUNDS.get(name) or self.own_bounds[name]

    def takes(self, name: str) -> bool:
        return name in self._figures or (self.kind == CHARGER and name in DIRECT_CURRENTS)

    def check(self, name: str, value: float) -> None:
        if not self.takes(name):
            raise Refused("%s has no figure named %s" % (self.name, name))
        if not (name in MAY_BE_OPEN and value == INFINITY):
            check_value(name, value, self.bounds(name))

    def resolve(self, corner: str, overrides: dict[str, float], checked: bool = False) -> dict[str, float]:
        """One value for each figure: its override if it has one, or else that of the corner's column.

        `checked` says that each override has passed check() already.
        """
        values = self._column(CORNERS.index(corner))
        for name, value in overrides.items():
            if not checked:
                self.check(name, value)
            values[name] = value
        self.follow(values, overrides)
        for lower, upper in _ORDERED:
            if lower in values and values[lower] > values[upper]:
                raise Refused("%s (%g) must not be above %s (%g)" % (lower, values[lower], upper, values[upper]))
        return values


def resistor(values: dict[str, float]) -> float:
    """The resistor that sets a charger's currents."""
    return values["r1" if "r1" in values else "rprog"]


def currents(values: dict[str, float], ohms: float) -> tuple[float, float, float]:
    """A charger's set, trickle and termination currents with this resistor."""
    if ohms == INFINITY:
        return 0.0, 0.0, 0.0
    full = min(values.get("i_set", values["set_gain"] / ohms), values.get("i_max", INFINITY))
    term = values.get("term_offset", 0) + values["term_gain"] / ohms
    spread = values.get("term_spread", 0)  # from -1 to 1: how far termination moves towards its min or max
    if spread:
        end = max(term, values["term_gain_max"] / ohms) if spread > 0 else min(term, values["term_gain_min"] / ohms)
        term += abs(spread) * (end - term)
    return full, min(full, values.get("i_trickle", values["trickle_gain"] / ohms)), values.get("i_term", term)


def bat_scale(values: dict[str, float]) -> float:
    """What a resistor in series with the BAT pin multiplies its thresholds by."""
    return 1 + values["rbat"] / values["r_bat_pin"] if "rbat" in values else 1.0


def float_voltage(values: dict[str, float]) -> float:
    """The voltage at which a charger holds the cell or pack."""
    return values["v_float"] * bat_scale(values)
