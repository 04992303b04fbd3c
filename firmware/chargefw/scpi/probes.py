"""The DIAGnostic commands. They measure, and leave the judging to the host; docs/bringup.md is the reference."""

import time

import board
import wiring
from machine import Pin

from chargefw import signals as s
from chargefw.chips.figures import check_value
from chargefw.drive import abilities, outputs
from chargefw.drivers import pico
from chargefw.runs.instrument import STAGE_TEST, Instrument
from chargefw.scpi import data, errors
from chargefw.sense.meters import Meters

# How long a lamp is lit, so that it can be seen; and how long the RUN_MARK capacitor is driven: three time constants.
_SHOWN_MS, _MARK_MS = 100, 150
_SILENT = data.NOT_A_NUMBER  # for a part that is missing or does not answer


def _untrimmed(instrument: Instrument) -> Meters:
    """The meters, with the last charge's trims dropped. Refused during any run but a stage test, which it renews."""
    meters, run = instrument.hardware.meters, instrument.run
    if not (instrument.running and run and run.renew()):
        instrument.require_idle()
        meters.calibrate(meters.calibration)
    return meters


def read(instrument: Instrument) -> str:
    hardware, meters = instrument.hardware, _untrimmed(instrument)
    fields = [data.show_micro(micro) for micro in meters.average(16)]
    try:
        meters.wake_monitor()
        meters.read_monitor()
        fields += [data.show(meters.monitor_bat), data.show(meters.monitor_current)]
    except OSError:
        fields += [_SILENT] * 2
    try:
        fields += [data.show(meters.read_slow(channel)) for channel in range(4)]
    except OSError:
        fields += [_SILENT] * 4
    meters.read_temperatures(wait=fields[-1] != _SILENT)
    fields += [data.show(meters.cell_c), data.show(meters.pass_c) if meters.pass_thermometer else _SILENT]
    short = hardware.short_path.comparator.value() if hardware.short_path else 0
    return ",".join(fields + [str(hardware.tick.signals[s.CE]), str(short)])


def cells(instrument: Instrument) -> str:
    abilities.require(board, "a three-cell range", "this")
    meters = _untrimmed(instrument)
    try:
        return ",".join(data.show(meters.read_cell(n)) for n in range(3))
    except OSError:
        return ",".join([_SILENT] * 3)


def lamps(instrument: Instrument) -> str:
    """Lights each lamp alone, and gives for each the mask of the control pins that then read high."""
    instrument.require_idle()
    instrument.require_no_fault()
    controls, masks = [n for n in range(29) if outputs.ALL >> n & 1], []
    for number in (board.PIN_CHRG, board.PIN_STDBY) + ((board.PIN_CHRG_WEAK,) if outputs.CHRG_WEAK else ()):
        Pin(number).value(1)
        time.sleep_ms(_SHOWN_MS)
        masks.append(str(sum(Pin(n).value() << n for n in controls)))
        Pin(number).value(0)
    return ",".join(masks)


def mark(instrument: Instrument) -> str:
    """What the RUN_MARK capacitor holds after it has been driven high, and then low."""
    instrument.require_idle()
    instrument.require_no_fault()
    held = []
    for level in (1, 0):
        Pin(board.PIN_RUN_MARK, Pin.OUT, value=level)
        time.sleep_ms(_MARK_MS)
        pico.is_pulled_up(board.PIN_RUN_MARK)  # only to make the pin an input, with its pull-down
        time.sleep_ms(10)  # if the capacitor is missing, the pin has fallen by then
        held.append(pico.is_pulled_up(board.PIN_RUN_MARK))
        Pin(board.PIN_RUN_MARK, Pin.OUT, value=0)
    return "%d,%d" % tuple(held)


def dac(instrument: Instrument, *texts: str) -> str:
    instrument.require_idle()
    hardware, codes = instrument.hardware, [data.integer(text, wiring.DAC_TOP) for text in texts]
    try:
        hardware.stage.set_current_code(codes[0])
        hardware.stage.set_voltage_code(codes[1])
        if hardware.prog_dac:
            hardware.prog_dac.set(codes[2])
            hardware.short_path.dac.set(codes[3])
        time.sleep_ms(1)
        return read(instrument)
    finally:
        if hardware.short_path:
            hardware.short_path.dac.set(0)
        hardware.off()


def hold(instrument: Instrument, amperes: str, volts: str, *options: str) -> None:
    instrument.require_idle()
    instrument.require_no_fault()
    words = [data.word(option) for option in options]
    instrument.launch(STAGE_TEST, data.number(amperes, "A"), data.number(volts, "V"), words)
    if instrument.fault:
        raise errors.ScpiError(errors.DEVICE, "fault %s: %s" % instrument.describe(instrument.fault))


def pulse(instrument: Instrument, seconds: str, *drive: str) -> str:
    check_value("a pulse's length", data.number(seconds, "s"), ("s", 0.008, 0.5))
    step_us = round(data.number(seconds, "s") * 1e6 / 8)
    trace: list[int] = []
    instrument.require_idle()  # before the `try`, so that its stop() cannot end another run
    try:
        hold(instrument, *drive)
        began = time.ticks_us()
        while len(trace) < 8:
            time.sleep_us(500)
            instrument.poll()
            if time.ticks_diff(time.ticks_us(), began) >= step_us * (len(trace) + 1):
                trace.append(instrument.hardware.tick.signals[s.BAT])
        return ",".join([read(instrument)] + [data.show_micro(micro) for micro in trace])
    finally:
        instrument.stop()


def unload(instrument: Instrument) -> None:
    """Frees the memory of these commands. The start of a run does so too."""
    instrument.require_idle()
    instrument.rare_code.keep_only()
