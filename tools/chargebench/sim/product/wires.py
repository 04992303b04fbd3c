"""The wires between the product's pins and the board's terminals."""

from collections.abc import Mapping

from chargebench import boards, units
from chargebench.errors import InputError
from chargebench.scenarios.key_table import KEYS
from chargebench.sim.boards.base import Board

RAIL_V = 3.3  # the product's, and its converter's full scale
_WEAK_A, _PULL_UP_OHM = 20e-6, 50e3  # CHRG's weak pull-down, and the product's pull-up that it works against
PINS, ADC_PINS = range(30), range(26, 30)
_FROM_BOARD = ("BAT", "VCC", "CHRG", "STDBY")
_INPUTS = ("IN1", "IN2", "IN3", "IN4")
_TERMINALS = (*_FROM_BOARD, "CE", *_INPUTS)
_NEEDS = dict.fromkeys(("CHRG", "STDBY"), boards.STATUS_TERMINALS) | dict.fromkeys(_INPUTS, boards.PRODUCT_INPUTS)


def _pin(value: object, user: str) -> int:
    if not (str(value).isdecimal() and int(str(value)) in PINS):
        raise InputError(f"{user}: {value!r} is not a pin of the product. Give a GPIO number, from 0 to {PINS[-1]}.")
    return int(str(value))


def _parse_wires(wires: object) -> dict[int, str]:
    if not isinstance(wires, Mapping):
        raise InputError('wires gives the product\'s pin for each terminal, such as {"BAT": 26, "CHRG": 2}.')
    terminals: dict[int, str] = {}
    for given, value in wires.items():
        if (name := given.upper()) not in _TERMINALS:
            raise InputError(f"unknown terminal {given!r}: choose from {', '.join(_TERMINALS)}.")
        if (pin := _pin(value, name)) in terminals:
            raise InputError(f"{terminals[pin]} and {name} are both wired to pin {pin}: give each its own.")
        if name == "BAT" and pin not in ADC_PINS:
            raise InputError(f"BAT needs a pin with a converter, from {ADC_PINS[0]} to {ADC_PINS[-1]}, not {pin}.")
        terminals[pin] = name
    return terminals


def _parse_loads(loads: object) -> dict[int, float]:
    if not isinstance(loads, Mapping):
        raise InputError('loads gives the current that each pin switches on, such as {15: "80mA"}.')
    return {_pin(pin, "loads"): units.parse_within(a, "A", f"pin {pin}'s load", 0, 100) for pin, a in loads.items()}


class Wires:
    """`driven` has the level of each pin that the product drives, and `pulled_up` those with their pull-ups on.

    `brownout_v` is 0 unless the product runs from BAT. It draws `current` from there while it `is_on`.
    """

    def __init__(
        self, world: Board, wires: object, loads: object, divider: object, current: object = 0, brownout: object = 0
    ) -> None:
        self._world, self._terminals, self._loads = world, _parse_wires(wires), _parse_loads(loads)
        self._divider = world.bench["divider"] if divider is None else KEYS["divider"].parse(divider)
        self.driven: dict[int, bool] = {}
        self.pulled_up: set[int] = set()
        self._board = world.scenario.board_name
        self._current_a, self.is_on = units.parse_within(current, "A", "current", 0, 100), False
        self.brownout_v = units.parse_within(brownout, "V", "brownout", 0, 20) * boards.has(self._board, boards.STAGE)
        for name in self._terminals.values():
            if name in _NEEDS:
                boards.require(self._board, _NEEDS[name], f"wiring {name} to a product")

    # The product's end.

    def drive(self, pin: int, high: bool | None) -> None:
        """With None, the pin is let go."""
        if high is None:
            self.driven.pop(pin, None)
        elif self._terminals.get(pin) in _FROM_BOARD:
            raise ValueError(f"pin {pin} is wired to the board's {self._terminals[pin]}, so it must be an input")
        else:
            self.driven[pin] = high

    def volts(self, pin: int) -> float:
        if self._terminals.get(pin) == "BAT":
            return self._world.scaled_bat(self._divider)
        if self._status_level(pin) == "weak" and pin in self.pulled_up:
            return RAIL_V - _WEAK_A * _PULL_UP_OHM
        return RAIL_V * self.is_high(pin)

    def _status_level(self, pin: int) -> str:
        terminal = self._terminals.get(pin, "")
        return self._world.status_level(terminal) if terminal in ("CHRG", "STDBY") else "hiz"

    def is_high(self, pin: int) -> bool:
        """A pin that floats reads low. A pull-up overcomes CHRG's weak pull-down."""
        terminal = self._terminals.get(pin)
        if pin in self.driven:
            return self.driven[pin]
        if terminal == "BAT":
            return self.volts(pin) > RAIL_V / 2
        if terminal == "VCC":
            return self._world.vcc_is_present()
        if (level := self._status_level(pin)) in ("low", "high"):
            return level == "high"
        return terminal == "CE" or pin in self.pulled_up  # the board pulls CE up

    # The board's end.

    def drive_the_board(self) -> None:
        levels = {name: self.is_high(pin) for pin, name in self._terminals.items() if name not in _FROM_BOARD}
        for index, name in enumerate(_INPUTS):
            if name in levels:
                self._world.set_input(index, levels[name])
        amperes = self._current_a * self.is_on + sum(load for pin, load in self._loads.items() if self.driven.get(pin))
        self._world.follow_product(amperes if boards.has(self._board, boards.STAGE) else 0.0, levels.get("CE", True))

    def release(self) -> None:
        self.is_on = False
        self.driven.clear()
        self.pulled_up.clear()
        self.drive_the_board()
