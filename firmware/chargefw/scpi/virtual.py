"""CELL:VIRTual: declares a cell for the board to play, and takes its model."""

from chargefw.chips.figures import Refused, check_value
from chargefw.runs.instrument import Instrument
from chargefw.scpi import data
from chargefw.scpi.values import idle_draft
from chargefw.virtual import world

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


def declare(instrument: Instrument, switch: str) -> None:
    """ON starts afresh, with a fixed cell and the default world. It takes the place of a declared capacity."""
    is_on, settings = data.boolean(switch), idle_draft(instrument)
    settings.virtual = world.new() if is_on else None
    if is_on:
        settings.capacity_ah = None


def declared(instrument: Instrument) -> int:
    return int(bool(instrument.settings.virtual))


def _document(instrument: Instrument) -> "dict[str, Any]":
    document = idle_draft(instrument).virtual
    if not document:
        raise Refused("there is no virtual cell: send CELL:VIRTual ON first")
    return document


def _number(name: str, text: str, unit: str, low: float, high: float) -> float:
    value = data.number(text, unit)
    check_value(name, value, (unit, low, high))
    return value


def model(instrument: Instrument, capacity: str, ohms: str, heat_capacity: str = "", cooling: str = "") -> None:
    ah, ohm = _number("capacity", capacity, "Ah", 1e-7, 1e6), _number("resistance", ohms, "ohm", 1e-9, 1e6)
    j_per_k, w_per_k = world.HEAT_CAPACITY_J_PER_K_AH * ah, world.COOLING_W_PER_K_AH * ah
    j_per_k = _number("heat capacity", heat_capacity, "", 1e-9, 1e9) if heat_capacity else j_per_k
    w_per_k = _number("cooling", cooling, "", 1e-9, 1e9) if cooling else w_per_k
    _document(instrument)["model"] = [ah, ohm, j_per_k, w_per_k]


def add_pair(instrument: Instrument, ohms: str, seconds: str) -> None:
    pairs = _document(instrument)["rc"]
    if len(pairs) >= 2 * world.MOST_PAIRS:
        raise Refused("a virtual cell has at most %d RC pairs" % world.MOST_PAIRS)
    pairs.extend((_number("resistance", ohms, "ohm", 0, 1e6), _number("time constant", seconds, "s", 1e-3, 1e6)))


def add_point(instrument: Instrument, soc: str, volts: str) -> None:
    curve = _document(instrument)["ocv"]
    point = round(_number("soc", soc, "", -1, 2) * 1e6), round(_number("voltage", volts, "V", 0, 5) * 1e6)
    if len(curve) >= 2 * world.MOST_POINTS:
        raise Refused("a virtual cell's curve has at most %d points" % world.MOST_POINTS)
    if curve and (point[0] <= curve[-2] or point[1] <= curve[-1]):
        raise Refused("soc and voltage must both rise from point to point")
    curve.extend(point)
