"""A chip during a run: its rules and comparators set to one sample's figures, its die, and its status as text."""

from chargefw import signals as s
from chargefw.chips import charger, figures, protector
from chargefw.chips.die import Die
from chargefw.chips.logic import PIN1, STATE_MASK, Comparator
from chargefw.engine import rules
from chargefw.engine.comparators import Table
from chargefw.portable import ptr32

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


def state_name(chip: figures.Chip, status: int) -> str:
    name: str = chip.logic.states[status & STATE_MASK].name
    return name


def pins(chip: figures.Chip, status: int) -> list[tuple[str, str]]:
    """Each pin's name and level."""
    return [(name, chip.logic.levels[status // PIN1 >> 2 * n & 3]) for n, name in enumerate(chip.terminals) if name]


class Machine(rules.Rules):
    """`lead_us` is the time that sampling and driving the pins will add. It is taken off each datasheet delay."""

    def __init__(self, chip: figures.Chip, table: Table, signals: ptr32, lead_us: int) -> None:
        from chargefw.engine import stepping

        super().__init__(chip.logic, chip.terminals)
        self._decide: Any = stepping.decide
        self.chip, self.group, self.die = chip, chip.logic.group, Die()
        self._table, self._signals, self._lead_us = table, signals, lead_us

    @property
    def status(self) -> int:
        return self.words[rules.STATUS] & self.words[rules.SHOWN]

    def _tune(self, values: dict[str, float], comparators: tuple[Comparator, ...]) -> None:
        self.values = values
        self.die.tune(values)
        self.set_options(values)
        for comparator in comparators:
            self._put(comparator)
        if self._logic.own_comparators:
            for comparator in self._logic.own_comparators(values):
                self._put(comparator)

    def _put(self, comparator: Comparator) -> None:
        bit, signal, rising, on, off, delay_us = comparator
        if bit & self._logic.datasheet_delays:
            # A short delay is not cut to nothing, or a glitch of one sample would pass the filter.
            delay_us = max(min(delay_us, self._lead_us), delay_us - self._lead_us)
        (self._table.above if rising else self._table.below)(self.group, bit, signal, on, off, delay_us)

    def _gate(self) -> None:
        """Tells the table which comparators the states will start and stop."""
        for state in self._logic.states:
            self._table.gate(self.group, state.arms | state.disarms)

    def decide(self, now: int) -> int:
        """Follows the rules from the present flags, and returns the status. Only before leave_to_tick()."""
        status: int = self._decide(self.words, self._table, self._signals, self.group, now)
        return status

    def leave_to_tick(self) -> None:
        """The tick makes every later decision, so the code of decide() can be forgotten."""
        self._decide = None

    def why(self, fired: int, signals: ptr32, first: bool) -> str:
        """An event's cause in ASCII: the sentences of the rules that fired, filled in from that moment's signals."""
        text = "; ".join(sentence for n, sentence in enumerate(self.sentences) if fired >> n & 1)
        text = text or ("start; the cell is at {cell:.3f} V" if first else "a setting changed")
        names = {name: v * 1e3 if name.startswith("t_") else v for name, v in self.values.items() if name in text}
        bat, amperes, vcc, sense, vm = (micro / 1e6 for micro in signals[: s.VM + 1])
        return text.format(bat=bat, milliamps=max(0, amperes * 1e3), vcc=vcc, cell=sense + vm, vm=vm, **names)


class Charger(Machine):
    """`settle_us` is how long the stage takes to reach a new limit."""

    def __init__(self, chip: figures.Chip, table: Table, signals: ptr32, settle_us: int = 0, lead_us: int = 0) -> None:
        super().__init__(chip, table, signals, lead_us)
        self._settle_us = settle_us

    def tune(self, values: dict[str, float], ohms: float | None = None) -> None:
        """Takes a set of figures, and the resistor if that is not the one among them. It may be called in mid-run."""
        self._tune(values, charger.comparators(values, self.chip.cells, self._settle_us))
        self._signals[s.R_ON] = round(values["r_on"] * 1024)
        self.float_uv = round(figures.float_voltage(values) * 1e6)
        self.set_resistor(figures.resistor(values) if ohms is None else ohms)
        self._gate()

    def set_resistor(self, ohms: float) -> None:
        currents, tapered = charger.from_resistor(self.values, ohms)
        self.ohms, self.set_ua = ohms, currents["set"]
        self.set_currents(currents)
        self._put(tapered)
        self._signals[s.NO_RESISTOR] = int(ohms >= self.values.get("r_shutdown", figures.INFINITY))
        self._table.touch(s.NO_RESISTOR)

    def heat(self, headroom: float, amperes: float) -> float:
        """The watts in the die: volts × amperes, or 0 if either is negative. They may be NumPy arrays."""
        return (headroom + abs(headroom)) * (amperes + abs(amperes)) / 4

    def fold(self, ambient: float, headroom: float) -> float:
        """The amperes that hold the die at its limit. The arguments may be NumPy arrays."""
        return self.die.allowed_watts(ambient) / (abs(headroom) + 1e-6)


class Protector(Machine):
    """With a `current_scale` of 10, one ampere on the bench counts as ten in the chip."""

    least_short_us = 0  # for a board whose own comparator times a short circuit: one sample must not overrule it

    def __init__(
        self, chip: figures.Chip, table: Table, signals: ptr32, current_scale: float = 1.0, lead_us: int = 0
    ) -> None:
        super().__init__(chip, table, signals, lead_us)
        self.current_scale = current_scale

    def tune(self, values: dict[str, float]) -> None:
        """Takes a set of figures. It may be called in mid-run."""
        self._tune(values, protector.comparators(values, self.current_scale, self.least_short_us))
        self._gate()

    def heat(self, amperes: float) -> float:
        """The watts in the die. A current that would trip the chip cannot last, so it counts as the most that can."""
        size, most = abs(amperes) * self.current_scale, protector.lasting_amperes(self.values)
        lasting = (size + most - abs(size - most)) / 2  # min(size, most), in a form that NumPy arrays allow
        return lasting * lasting * self.values["r_ds"]
