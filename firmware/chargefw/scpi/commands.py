"""Finds the SCPI commands. Those that are always loaded are listed here, and the others in rare.py.

Each module of this package has one string, as objects would take far more memory. Its first line is the module's name.
Each other line has a header, its function, and its least and most parameters. With no number it takes none, and with
one exactly that many.

The function is given the Instrument (in status.py and registers.py, the Status) and then the parameters, as text.
A query's function returns a text or an integer, or else yields a long reply in short pieces.
"""

import board

from chargefw.drive import abilities

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterator
    from typing import Any

NEEDS_A_STAGE = "DIA"  # a board with none is built without the DIAGnostic commands
_USUAL = (
    b"""control
*RST reset
*OPC? complete
OUTPut[:STATe] output 1
OUTPut[:STATe]? running
OUTPut:PROTection:CLEar clear
OUTPut:PROTection:TRIPped? tripped
OUTPut:PROTection:REASon? reason
INJect:BUSY? playing
""",
    b"""status
*CLS clear
SYSTem:ERRor[:NEXT]? next_error
""",
    b"""readout
CHIP:STATe? states
CHIP:PINS? pins
LIMit:EXPosure? exposures
DATA:STATus? status
DATA:EVENts? events 1
DATA:SAMPles? samples 1 3
DATA:RECord? record 1 3
DATA:LABel set_label 1
DATA:LABel? label
DATA:FAULt? fault
DATA:SETTings? settings
""",
)


def modules(load: "Callable[[str], Any]") -> "Iterator[tuple[str, bytes]]":
    """Each module that this board has, and its string. `load` imports a module by a name such as "scpi.rare"."""
    for is_rare in (False, True):  # rare.py is not loaded if the caller stops before it
        for text in load("scpi.rare").COMMANDS if is_rare else _USUAL:
            if abilities.STAGE in board.FEATURES or NEEDS_A_STAGE.encode() not in text:
                yield text[: text.find(b"\n")].decode(), text


def find(load: "Callable[[str], Any]", start: str = "") -> "Iterator[tuple[str, tuple[str, str, int, int]]]":
    """Each header that begins with `start`, and its module, its function, and its least and most parameters."""
    wanted = b"\n" + start.encode()
    for module, text in modules(load):
        at = 0
        while (at := text.find(wanted, at) + 1) and at < len(text):
            header, function, *counts = text[at : text.find(b"\n", at)].decode().split()
            counts = counts or ["0"]
            yield header, (module, function, int(counts[0]), int(counts[-1]))
