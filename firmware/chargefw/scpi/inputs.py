"""The product's inputs, IN1 to IN4: their levels now, and each change of them in the run."""

import board
from machine import Pin

from chargefw.drive import abilities
from chargefw.engine import edges
from chargefw.runs.instrument import Instrument
from chargefw.scpi import data

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

_MOST_EDGES = 16  # in one reply
_FEATURE = "inputs for a product"


def levels(instrument: Instrument) -> str:
    abilities.require(board, _FEATURE, "this")
    return ",".join(str(Pin(number).value()) for number in board.INPUT_PINS)


def _edge(seconds: int, micros: int, mask: int) -> str:
    return "%d.%06d,%s" % (seconds, micros, ",".join(str(mask >> number & 1) for number in board.INPUT_PINS))


def changes(instrument: Instrument, first: str) -> "Iterator[str]":
    abilities.require(board, _FEATURE, "this")
    ring = instrument.hardware.tick.edges
    number = max(data.integer(first), ring[edges.TOTAL] - edges.KEPT)
    places = range(number, min(ring[edges.TOTAL], number + _MOST_EDGES))
    entries = [ring[(at := edges.HEADER + n % edges.KEPT * edges.ENTRY_SIZE) : at + edges.ENTRY_SIZE] for n in places]
    spoilt = max(0, ring[edges.TOTAL] - edges.KEPT - number)  # overwritten while they were being copied
    entries = entries[spoilt:]
    return data.listed("%d,%d" % (number + spoilt, len(entries)), (_edge(*entry) for entry in entries))
