"""The commands for what the flash keeps: the saved settings, and CALibration."""

from chargefw import faults
from chargefw.chips.figures import Refused
from chargefw.runs.instrument import Instrument
from chargefw.runs.settings import Settings
from chargefw.scpi import data
from chargefw.sense import calibration


def save(instrument: Instrument, slot: str) -> None:
    data.integer(slot, 0)
    instrument.require_idle()
    settings = instrument.settings
    if settings.autostart:
        instrument.make_run(instrument.kind_of_cell(), settings).check(settings)
    settings.save()


def recall(instrument: Instrument, slot: str) -> None:
    data.integer(slot, 0)
    instrument.require_idle()
    try:
        instrument.settings = Settings.load()
    except MemoryError:
        raise
    except Exception:  # a damaged file can raise anything
        raise Refused(instrument.describe(faults.SETTINGS)[1])


def set_autostart(instrument: Instrument, switch: str) -> None:
    instrument.settings.autostart = data.boolean(switch)


def autostart(instrument: Instrument) -> int:
    return int(instrument.settings.autostart)


def _ranges(meter: str) -> tuple[tuple[str, float, float], ...]:
    """The bounds of a meter's gain, and of its offset."""
    if meter not in calibration.METERS:
        raise Refused("there is no meter named " + meter)
    unit, gain, offset = calibration.METERS[meter]
    return ("", 1 - gain, 1 + gain), (unit, -offset, offset)


def put(instrument: Instrument, meter: str, gain: str, offset: str) -> None:
    instrument.require_idle()
    meters, meter = instrument.hardware.meters, data.word(meter)
    gains, offsets = _ranges(meter)
    meters.calibration[meter] = calibration.checked(
        meter, data.numeric(gain, gains, 1), data.numeric(offset, offsets, 0)
    )
    meters.calibrate(meters.calibration)


def get(instrument: Instrument, meter: str, which: str = "") -> str:
    gains, offsets = _ranges(data.word(meter))
    values = instrument.hardware.meters.correction(data.word(meter))
    if which:
        values = data.special(which, gains, 1), data.special(which, offsets, 0)
    return ",".join(data.show(value) for value in values)


def clear(instrument: Instrument) -> None:
    instrument.require_idle()
    instrument.hardware.meters.calibrate({})


def load(instrument: Instrument) -> None:
    instrument.require_idle()
    try:
        saved = calibration.load()
    except MemoryError:
        raise
    except Exception:  # a damaged file can raise anything
        raise Refused(instrument.describe(faults.CALIBRATION)[1])
    instrument.hardware.meters.calibrate(saved)


def store(instrument: Instrument) -> None:
    instrument.require_idle()
    calibration.save(instrument.hardware.meters.calibration)


def state(instrument: Instrument) -> int:
    return int(bool(instrument.hardware.meters.calibration))
