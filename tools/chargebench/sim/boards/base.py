"""What every board has: the RP2040's pins, and the terminals that a product is wired to."""

import math
from abc import abstractmethod
from collections.abc import Callable, Iterable
from typing import NamedTuple

from chargebench.files import resources
from chargebench.sim import parts
from chargebench.sim.circuit import Circuit, Point
from chargebench.sim.scenario import Scenario
from chargebench.sim.world import World

OUTPUTS = ("STAGE_ON", "THREE_CELLS", "BLEED", "PRELOAD", "CHARGE_ON", "DISCHARGE_ON", "SHORT_OK", "VM_PULLDOWN")
STATUS_OUTPUTS = ("CHRG", "CHRG_WEAK", "CHRG_HIGH", "STDBY")
PUSHED = 1 << 29  # stands for CHRG_HIGH in `pins`, on a board where that is the open drain CHRG driven high
VBUS = 1 << 24  # the Pico's own: high while USB feeds it


def status_level(name: str, is_on: Callable[[str], object]) -> str:
    """The level of the terminal CHRG or STDBY, given which of the STATUS_OUTPUTS are on. The strongest one wins."""
    strongest_first = {"low": name, "high": f"{name}_HIGH", "weak": f"{name}_WEAK"}
    return next((level for level, output in strongest_first.items() if is_on(output)), "hiz")


class Spi(NamedTuple):
    """What is on one of the RP2040's buses."""

    write: Callable[[int], None] = lambda word: None
    read: Callable[[], int] = lambda: 0


class Board(World):
    """As it stands, a board with no IC on it. powered.py adds those of a power stage.

    `pins` has the outputs that are on, by GPIO number: driven high, or for one of `open_drains`, pulled low.
    `idle_pins` has those that are on while the RP2040 drives nothing, and `inputs` the product's pins that are high.
    """

    LINKS: tuple[str, ...] = ()  # the terminals that a test can join to BAT

    def __init__(self, scenario: Scenario) -> None:
        self.board, self.limits = resources.board(scenario.board_name), resources.tolerances(scenario.board_name)
        self._selects, self._mark, self._ce = self.mask("DAC_CS", "AUX_CS"), self.mask("RUN_MARK"), self.mask("CE")
        self._chatter = self._selects | self.mask("HEARTBEAT")
        self.pins = self.idle_pins = self._selects
        self.open_drains, self.inputs = sum(1 << number for number in self.board.OPEN_DRAIN_PINS), 0
        self.spi: dict[int, Spi] = {}
        self.on_sample: Callable[[], None] = lambda: None  # as a tick takes its samples
        self.mark_us = -math.inf  # when RUN_MARK was left to fall
        self.links: set[str] = set()  # wires from BAT, which show while there is no cell
        super().__init__(scenario, self.board, self._fit(parts.Draw(scenario.board_seed, scenario.board_spread)))

    @abstractmethod
    def _fit(self, draw: parts.Draw) -> Circuit:
        """Makes the ICs and the power path, with this board's errors."""

    # The product's side.

    @abstractmethod
    def scaled_bat(self, divider: float) -> float:
        """The volts at the converter of a product that has this divider on BAT."""

    @abstractmethod
    def vcc_is_present(self) -> bool: ...

    def status_level(self, name: str) -> str:
        """What CHRG or STDBY does to its line: low, high, weak or hiz."""
        return status_level(name, self.pin)

    def set_input(self, index: int, high: bool) -> None:
        """The product drives IN1 to IN4, which are numbered from 0 here."""
        bit = 1 << self.board.INPUT_PINS[index]
        if high != bool(self.inputs & bit):
            self.inputs ^= bit
            self.on_change()

    # The world's side.

    def load(self, scenario: Scenario) -> None:
        self.inputs = 0
        super().load(scenario)

    def mask(self, *names: str) -> int:
        """Of the pins with these names, less those that the board lacks."""
        return sum(map(self._bit, names))

    def _bit(self, name: str) -> int:
        number: int | None = getattr(self.board, f"PIN_{name}", None)
        if name == "CHRG_HIGH" and number == self.board.PIN_CHRG:
            return PUSHED
        return 0 if number is None else 1 << number

    def pin(self, name: str) -> bool:
        return bool(self.pins & self.mask(name))

    def link(self, terminals: Iterable[str]) -> None:
        self.links = set(terminals)
        self._refresh()

    def power_on(self) -> None:
        pass

    def _drive(self) -> None:
        pass

    def _observe(self, micros: float, point: Point) -> None:
        pass

    def _break_board(self, name: str) -> None:
        pass

    def _mend_board(self) -> None:
        pass

    def short_comparator(self) -> bool:
        return False

    def prog_volts(self) -> tuple[float, float]:
        """At the PROG terminal, and behind its resistor."""
        return 0.0, 0.0

    # The RP2040's side.

    def set_pins(self, us: float, pins: int) -> None:
        changed, self.pins = pins ^ self.pins, pins
        self._note_edge(us, changed)

    def _note_edge(self, us: float, changed: int) -> None:
        if changed & ~self._chatter:
            self.mark_us = -math.inf if changed & self._mark else self.mark_us
            if self.on_edge:
                self.on_edge(us, self.pins)

    def release_pins(self, us: float, which: int = -1) -> None:
        """The RP2040 stops driving these pins: all of them, if it resets or loses power."""
        marked = us if self.pins & which & self._mark else self.mark_us
        which |= PUSHED if which & self.mask("CHRG") else 0
        self.set_pins(us, self.pins & ~which | self.idle_pins & which)
        self.mark_us = marked
        if which & self.mask("BAT_OUT"):
            self.set_duty(us, 0.0)

    def ground_pin(self, bit: int) -> None:
        """The RP2040 drives a pin low, which may not have been high."""
        self.mark_us = -math.inf if bit == self._mark else self.mark_us

    def set_duty(self, us: float, share: float) -> None:
        """The RP2040 gives the pin BAT_OUT this duty cycle."""

    def levels(self) -> int:
        """Of the pins that a tick reads."""
        return self.pins & ~(self.open_drains | PUSHED) | VBUS | (self._ce if self.ce_is_high else 0) | self.inputs

    def all_levels(self, us: float) -> int:
        return self.levels()

    def analog(self, pin: int, us: float) -> int:
        """The RP2040's own converter: a 12-bit code."""
        return 0

    def settled_codes(self) -> list[float]:
        """For a board whose firmware smooths its samples: the mean of many, for each channel."""
        return []

    def i2c_answers(self, address: int) -> bool:
        return False

    def i2c_write(self, us: float, address: int, register: int, value: int) -> None:
        pass

    def i2c_read(self, us: float, address: int, register: int) -> int:
        return 0xFFFF
