"""CAPTure: arms a capture of every tick around a trigger, and reads it. engine/capture.py has the tick's part."""

from array import array

import board
from uctypes import addressof

from chargefw import signals as s
from chargefw.chips.figures import Refused, check_value
from chargefw.chips.logic import PIN1, STATE_MASK
from chargefw.engine import answers, capture, edges
from chargefw.engine.comparators import LARGEST
from chargefw.engine.tick import PERIOD_US, Tick
from chargefw.portable import ptr32
from chargefw.runs.instrument import Instrument
from chargefw.scpi import data

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    Trigger = tuple[ptr32, int, int, int, int]  # an array, then the words from capture.INDEX to capture.HIGH

_LEVELS = {"volts": s.CELL, "amperes": s.CELL_CURRENT, "bat": s.BAT, "vcc": s.VCC}
_MOST_ROWS = 32  # in one reply


def _on_level(instrument: Instrument, name: str, side: str, value: str) -> "Trigger":
    if side not in ("over", "under") or not value:
        raise Refused("a level is written as %s,OVER,value or %s,UNDER,value" % (name, name))
    unit = "A" if name == "amperes" else "V"
    level = data.number(value, unit)
    check_value(name, level, (unit, -100, 100))
    micro, settings = round(level * 1e6), instrument.settings
    signal = settings.counted_signal() if name == "amperes" else _LEVELS[name]
    window = (micro + 1, LARGEST) if side == "over" else (-LARGEST, micro - 1)
    return (instrument.hardware.tick.signals, signal, -1) + window


def _on_chip(instrument: Instrument, name: str, wanted: str) -> "Trigger":
    """A state of either chip, or a level of one of their pins."""
    for part in instrument.settings.parts.values():
        logic, pins = part.chip.logic, [pin.lower() for pin in part.chip.terminals]
        names = [state.name for state in logic.states] if name == "state" else logic.levels if name in pins else ()
        if wanted and wanted in names:
            one = 1 if name == "state" else PIN1 << 2 * pins.index(name)
            mask, value = STATE_MASK if name == "state" else 3 * one, names.index(wanted) * one
            return instrument.hardware.tick.answers, answers.SHOWN + logic.group, mask, value, value
    raise Refused("unknown trigger %s,%s: use volts, amperes, bat, vcc, state, or a pin's name" % (name, wanted))


def _trigger(instrument: Instrument, name: str, condition: str, value: str) -> "Trigger":
    inputs = ["in%d" % (n + 1) for n in range(len(board.INPUT_PINS))]
    if name in _LEVELS:
        return _on_level(instrument, name, data.word(condition), value)
    if name in inputs:
        mask = 1 << board.INPUT_PINS[inputs.index(name)]
        level = mask * data.boolean(condition)
        return instrument.hardware.tick.edges, edges.LEVELS, mask, level, level
    return _on_chip(instrument, name, data.word(condition))


def arm(instrument: Instrument, name: str, condition: str, value: str = "") -> None:
    ticker, (watched, *settings) = instrument.hardware.tick, _trigger(instrument, data.word(name), condition, value)
    clear(instrument)
    ticker.capture[capture.WATCHED : capture.RING] = array("i", [addressof(watched)] + settings)
    ticker.arm_capture(True)


def clear(instrument: Instrument) -> None:
    instrument.hardware.tick.arm_capture(False)


def _extent(ticker: Tick) -> tuple[int, int]:
    """How many rows the ring holds, and the place of the oldest."""
    written, kept = ticker.capture[capture.WRITTEN], ticker.capture[capture.KEPT]
    return min(written, kept), written % kept if written >= kept else 0


def _is_whole(instrument: Instrument) -> bool:
    """Whether no more rows will come: it is complete, or its run has ended."""
    words = instrument.hardware.tick.capture
    return bool(words[capture.WRITTEN]) and not (words[capture.LEFT] and instrument.running)


def state(instrument: Instrument) -> str:
    ticker = instrument.hardware.tick
    if not ticker.is_capturing:
        return "OFF,0,-1,0"
    words = ticker.capture
    if not _is_whole(instrument):
        return "%s,0,-1,0" % ("ARMED" if words[capture.TRIGGERED] < 0 else "TRIGGERED")
    rows, oldest = _extent(ticker)
    trigger = -1 if words[capture.TRIGGERED] < 0 else (words[capture.TRIGGERED] - oldest) % rows
    first_us = words[capture.SECONDS] * 1_000_000 + words[capture.MICROS] - (rows - 1) * PERIOD_US
    return "DONE,%d,%d,%s" % (rows, trigger, data.show_micro(first_us))


def _row(ticker: Tick, place: int) -> str:
    words, at = ticker.capture, capture.RING + 2 * place
    halves = words[at] >> 16, (words[at] & 0xFFFF ^ 0x8000) - 0x8000
    cell, bat = (((2 * half + 1) << capture.VOLTS_SHIFT - 1) / 1e6 for half in halves)  # the middle of each one's step
    return "%.3f,%s,%.3f" % (cell, data.show_micro(words[at + 1]), bat)


def rows(instrument: Instrument, first: str) -> "Iterator[str]":
    ticker = instrument.hardware.tick
    if not (ticker.is_capturing and _is_whole(instrument)):
        raise Refused("the capture is not done: ask CAPTure:STATe?")
    count, oldest = _extent(ticker)
    start = min(count, data.integer(first))
    numbers = range(start, min(count, start + _MOST_ROWS))
    return data.listed("%d,%d" % (start, len(numbers)), (_row(ticker, (oldest + n) % count) for n in numbers))
