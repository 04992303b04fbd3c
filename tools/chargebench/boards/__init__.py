"""What each board can do, by the firmware's own rules. A board's description lists its FEATURES."""

import contextlib
import math
from collections.abc import Iterator

from chargebench import chips, units
from chargebench.errors import InputError
from chargebench.files import resources
from chargefw.chips.figures import Refused
from chargefw.chips.protector import LEAST_SHORT_US, lasting_amperes
from chargefw.drive import abilities
from chargefw.signals import CELL_CURRENT

STAGE = abilities.STAGE
PRODUCT_INPUTS = "inputs for a product"
SCALED_BAT = "a scaled BAT output"
SWITCHED_SUPPLY = "a switched supply"
THREE_CELLS = "a three-cell range"
PROTECTOR = "protector switches"
PROG_TERMINAL = "a PROG terminal"
STATUS_TERMINALS = "status terminals"
WEAK_CHRG = "a weak pull-down on CHRG"
HIGH_CHRG = "a high level on CHRG"
SENSE_LEADS = "sense leads"
PASS_THERMISTOR = "a thermistor on the pass device"
OVERVOLTAGE_CUT = "an over-voltage cut"
EXTERNAL_ADC = "a fast converter of its own"
_LEVEL_NEEDS = {"weak": WEAK_CHRG, "high": HIGH_CHRG}
_TICK_S = 200e-6
_LASTING_A = 5.0  # what the board's protector switches carry for good


class BeyondBoard(InputError):
    """A chip, current or feature that the board cannot give."""


def has(board: str, feature: str) -> bool:
    return feature in resources.board(board).FEATURES


def with_feature(feature: str) -> list[str]:
    return [name for name in resources.BOARDS if has(name, feature)]


def of_identity(identity: str) -> str:
    """The board that a reply to *IDN? names."""
    return resources.board_name(identity.split(",")[1])


@contextlib.contextmanager
def _as_bad_input(remedy: str) -> Iterator[None]:
    try:
        yield
    except Refused as error:
        raise BeyondBoard(f"{error}{remedy}.") from None


def require(board: str, feature: str, user: str) -> None:
    with _as_bad_input(f": use {' or '.join(with_feature(feature))}"):
        abilities.require(resources.board(board), feature, user)


def require_stage(board: str, remedy: str) -> None:
    """`remedy` says how to ask for a virtual cell."""
    if not has(board, STAGE):
        raise BeyondBoard(f"{board} has no power stage, so it can only play a virtual cell: {remedy}.")


def check_setup(board: str, setup: chips.Setup, virtual: bool = False) -> None:
    """Refuses chips that the board cannot behave as, on a real cell or a `virtual` one."""
    with _as_bad_input("" if virtual else f": use {resources.DEFAULT_BOARD}"):
        for part in setup.parts:
            abilities.check_chip(resources.board(board), part.chip.base, part.values, setup.prog_terminal, virtual)


def lacks_level(board: str, level: str) -> bool:
    """Whether the board releases its CHRG terminal where a chip's first pin has this level."""
    return level in _LEVEL_NEEDS and not has(board, _LEVEL_NEEDS[level])


def most_short_amperes(board: str) -> float:
    """The highest level of the board's short-circuit comparator."""
    its = resources.board(board)
    return float((its.ADC_ZERO_V[CELL_CURRENT] - its.AUX_SWING_V) * its.ADC_SCALE[CELL_CURRENT])


def _of_a_charger(board: str, part: chips.Part) -> Iterator[str]:
    chip = part.chip
    shown = {state.name: chip.levels(state.name, part.values)[0] for state in chip.logic.states if state.name}
    for level, feature in _LEVEL_NEEDS.items():
        states = [name for name in shown if shown[name] == level]
        if states and lacks_level(board, level):
            yield (
                f"{board} cannot make {chip.name}'s {chip.pins[0]} {level}: in {', '.join(states)} its terminal is "
                f"released, though events say {level}. For a product that reads it, use "
                f"{' or '.join(with_feature(feature))}."
            )


def _of_a_protector(board: str, part: chips.Part, real_switches: bool, current_scale: float) -> Iterator[str]:
    chip, values = part.chip, part.values
    cuts = f"{chip.name} cuts a short circuit after {units.show(values['t_short'], 's')}"
    if not real_switches:
        if chip.enters("short") and values["t_short"] < _TICK_S / 2:
            yield f"{cuts}, and here the next tick does, within {units.show(_TICK_S, 's')}."
        return
    if chip.enters("short") and values["t_short"] * 1e6 < LEAST_SHORT_US - 0.5:
        yield f"{cuts}, and {board} after {LEAST_SHORT_US} µs."
    most_a = most_short_amperes(board)
    if not chip.enters("short") or values["i_short"] / current_scale > most_a:
        yield f"{board} cuts a short circuit at {most_a:.0f} A, which {chip.name} would not."
    lasting_a = lasting_amperes(values) / current_scale if chip.enters("overcurrent1") else math.inf
    if not chip.enters("overtemp") and lasting_a > _LASTING_A:
        yield f"{chip.name} lets more than {_LASTING_A:g} A last, and {board}'s switches do not: keep under that."


def shortfalls(board: str, setup: chips.Setup, virtual: bool = False, current_scale: float = 1.0) -> list[str]:
    """Where the board runs these chips, but cannot be true to them."""
    found = list(_of_a_charger(board, setup.charger)) if setup.charger else []
    if setup.protector:
        found += _of_a_protector(board, setup.protector, has(board, PROTECTOR) and not virtual, current_scale)
    return found


def check_current(board: str, charger: chips.Part, ohms: float) -> None:
    with _as_bad_input(""):
        abilities.check_current(resources.board(board), charger.values, ohms)
