"""Refuses what a board cannot do. `board` is its board.py, so that the host can ask before it connects."""

from chargefw.chips import figures
from chargefw.chips.figures import PROTECTOR, Chip, Refused

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


STAGE = "a power stage"


def require(board: "Any", feature: str, user: str) -> None:
    if feature not in board.FEATURES:
        raise Refused("%s needs a board with %s, and %s has none" % (user, feature, board.NAME))


def check_chip(board: "Any", chip: Chip, values: dict[str, float], terminal: bool, virtual: bool = False) -> None:
    """With a `virtual` cell, or on a board with no stage, a chip's switches and its range are only arithmetic."""
    drives_stage = STAGE in board.FEATURES and not virtual
    if virtual and chip.cells > 1:
        raise Refused("%s charges %d cells, and a virtual cell is one" % (chip.name, chip.cells))
    if virtual and terminal:
        raise Refused("with a virtual cell, the PROG terminal is not read, so rprog needs a value")
    if chip.kind == PROTECTOR and drives_stage:
        require(board, "protector switches", chip.name)
    if chip.cells > 1 and drives_stage:
        require(board, "a three-cell range", chip.name)
    if values.get("chrg_weak"):
        require(board, "a weak pull-down on CHRG", "chrg_weak")
    if terminal:
        require(board, "a PROG terminal", "a real resistor")


def check_current(board: "Any", values: dict[str, float], ohms: float) -> None:
    """Refuses a set current outside the board's range.

    A board with a PROG terminal cannot know the current beforehand. It caps the current at its rating instead.
    """
    amperes = figures.currents(values, ohms)[0]
    if amperes and "a PROG terminal" not in board.FEATURES:
        least, most = board.CURRENT_MIN_A, board.CURRENT_MAX_A[0]
        if not least * 0.9999 <= amperes <= most * 1.0001:
            raise Refused(
                "%s gives %.0f to %.0f mA, not %.1f mA: use a %s resistor"
                % (board.NAME, least * 1e3, most * 1e3, amperes * 1e3, "larger" if amperes > most else "smaller")
            )
