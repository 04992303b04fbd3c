"""What each board can do, by the firmware's own rules. A board's description lists its FEATURES."""

import contextlib
from collections.abc import Iterator

from chargebench import chips
from chargebench.errors import InputError
from chargebench.files import resources
from chargefw.chips.figures import Refused
from chargefw.drive import abilities

STAGE = abilities.STAGE
PRODUCT_INPUTS = "inputs for a product"
SCALED_BAT = "a scaled BAT output"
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


def check_current(board: str, charger: chips.Part, ohms: float) -> None:
    with _as_bad_input(""):
        abilities.check_current(resources.board(board), charger.values, ohms)
