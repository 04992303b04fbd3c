"""Finds the SCPI commands. Each module of this package lists its own in COMMANDS, so they take memory only with it.

A line there has the header, the function, and the least and the most parameters. With no number it takes none, and with
one exactly that many. Each list is one string, as objects would take far more memory.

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
# Each module, and the first three letters of its headers. Those that are always loaded come first.
_INDEX = b"""
control *RS *OP OUT INJ
status *CL SYS
readout CHI LIM DAT
system *ID *WA *TS SYS
stored *SA *RC SYS CAL
probes DIA
registers *OP *ES *SR *ST STA SYS
chip CHI
cell CEL LIM
virtual CEL
bench BEN
force FOR
inject INJ
world WOR
capture CAP
measure MEA
inputs MEA DAT
"""


def _lines(text: bytes, start: str = "") -> "Iterator[str]":
    """The lines that begin with `start`."""
    wanted, at = b"\n" + start.encode(), 0
    while (at := text.find(wanted, at) + 1) and at < len(text):
        yield text[at : text.find(b"\n", at)].decode()


def modules(start: str = "") -> "Iterator[str]":
    """Those of this board that have a header whose first three letters, or fewer, are `start`."""
    lines = (line for line in _lines(_INDEX) if abilities.STAGE in board.FEATURES or NEEDS_A_STAGE not in line)
    return (line.partition(" ")[0] for line in lines if " " + start in line)


def find(load: "Callable[[str], Any]", start: str = "") -> "Iterator[tuple[str, tuple[str, str, int, int]]]":
    """Each header that begins with `start`, and its module, its function, and its least and most parameters.

    `load` imports a module by a name such as "scpi.chip".
    """
    for module in modules(start[:3]):
        for line in _lines(load("scpi." + module).COMMANDS, start):
            header, function, *counts = line.split()
            counts = counts or ["0"]
            yield header, (module, function, int(counts[0]), int(counts[-1]))
