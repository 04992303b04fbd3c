"""Starts and stops a run. These commands are always in memory, so that a stop never has to load anything."""

from chargefw import faults
from chargefw.runs.instrument import Instrument
from chargefw.runs.settings import Settings
from chargefw.scpi import data, errors


def output(instrument: Instrument, switch: str) -> None:
    if not data.boolean(switch):
        instrument.stop()
        return
    instrument.start()
    if instrument.fault:
        raise errors.ScpiError(errors.DEVICE, "fault %s: %s" % instrument.describe(instrument.fault))


def reset(instrument: Instrument) -> None:
    """Stops the run and resets the settings. A latched fault stays latched."""
    instrument.stop()
    instrument.settings = Settings()
    instrument.hardware.tick.player.enabled = False
    instrument.hardware.tick.arm_capture(False)


def running(instrument: Instrument) -> int:
    return int(instrument.running)


def playing(instrument: Instrument) -> int:
    return int(instrument.hardware.tick.player.playing)


def clear(instrument: Instrument) -> None:
    instrument.clear_fault()


def tripped(instrument: Instrument) -> int:
    return int(instrument.fault != faults.NONE)


def reason(instrument: Instrument) -> str:
    return ",".join(map(errors.quoted, instrument.describe(instrument.fault)))


def complete(instrument: Instrument) -> int:
    return 1  # every command has finished before the next is read
