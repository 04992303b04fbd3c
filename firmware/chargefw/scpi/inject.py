"""The INJect commands, which queue a waveform and play it in place of the ADC's samples."""

from chargefw import SEGMENTS
from chargefw.chips.figures import Refused, check_value
from chargefw.engine import injection, tick
from chargefw.runs.instrument import Instrument
from chargefw.scpi import data

_LENGTH_BOUNDS = ("s", 0.0001, 3600)


def enable(instrument: Instrument, switch: str) -> None:
    instrument.require_idle()
    player = instrument.hardware.tick.player
    player.enabled = data.boolean(switch)
    player.clear()


def enabled(instrument: Instrument) -> int:
    return int(instrument.hardware.tick.player.enabled)


def add(
    instrument: Instrument, seconds: str, volts: str, amperes: str, vcc: str, vm: str, ce: str, shape: str = "step"
) -> None:
    player = instrument.hardware.tick.player
    if not player.enabled:
        raise Refused("injection is off: send INJect ON first")
    shape, length = data.word(shape), data.numeric(seconds, _LENGTH_BOUNDS)
    if shape not in ("step", "ramp"):
        raise Refused("unknown shape %s: use STEP or RAMP" % shape)
    check_value("a segment's length", length, _LENGTH_BOUNDS)
    ticks = max(1, round(length * 1e6 / tick.PERIOD_US))
    levels = [data.number(text, unit) for text, unit in zip((volts, vcc, vm, amperes), "VVVA")]
    is_enabled = data.boolean(ce)
    if player.queued >= SEGMENTS:
        raise Refused("the queue holds %d segments" % SEGMENTS)
    if max(map(abs, levels[:3])) > 20 or abs(levels[3]) > 45:
        raise Refused("a segment lasts at least one tick, and stays within 20 V and 45 A")
    bat, supply, minus, current = (round(level * 1e6) << injection.FRACTION_BITS for level in levels)
    # In the order of signals.py. BAT is also the protector's cell.
    player.add(ticks, is_enabled, [bat, current, supply, bat - minus, minus, current], shape == "ramp")


def play(instrument: Instrument) -> None:
    player, run = instrument.hardware.tick.player, instrument.run
    if not (instrument.running and run):
        raise Refused("only during a run: send OUTPut ON first")
    if player.playing or not player.enabled:
        raise Refused("injection is off, or its last waveform is still playing")
    seconds, micros = instrument.hardware.tick.release_waveform()
    run.played_us = seconds * 1_000_000 + micros + tick.PERIOD_US // 2  # between two samples


def start(instrument: Instrument) -> str:
    return data.show_micro(instrument.run.played_us if instrument.run else 0)
