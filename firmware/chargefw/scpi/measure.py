"""MEASure: what the bench sees now."""

from chargefw import signals as s
from chargefw.chips.figures import Refused
from chargefw.runs.instrument import Instrument
from chargefw.scpi import data, errors

_UNITS = {"VOL": "V", "CUR": "A", "TEM": "degC", "RES": "ohm", "CHA": "Ah"}


def ignore_range(path: str, parameters: list[str], status: errors.Status) -> None:
    """Checks and removes the expected value and the resolution that SCPI allows. Each meter has only one range."""
    unit = next(_UNITS[node[:3]] for node in path.split(":") if node[:3] in _UNITS)
    while parameters:
        if (text := parameters.pop()).upper() != "AUTO":
            data.numeric(text, (unit, 0, 0), 0)
        status.questionable.events |= errors.COMMAND_WARNING


def _fast(instrument: Instrument, signal: int) -> str:
    return data.show_micro(instrument.hardware.tick.signals[signal])


def prog(instrument: Instrument) -> str:
    """The PROG terminal's voltage, or 0 with three cells or a virtual one, when its channel has another use."""
    run = instrument.run
    is_lent = instrument.running and run and (run.cells > 1 or run.virtual_c is not None)
    return "0" if is_lent else _fast(instrument, s.PROG)


def _monitor(instrument: Instrument) -> tuple[float, float]:
    if not (instrument.running and instrument.last_run().monitor_is_fresh()):
        instrument.hardware.meters.wake_monitor()
        instrument.hardware.meters.read_monitor()
    return instrument.hardware.meters.monitor_bat, instrument.hardware.meters.monitor_current


def _temperatures(instrument: Instrument) -> tuple[float, float]:
    instrument.hardware.meters.read_temperatures(wait=not instrument.running)
    return instrument.hardware.meters.cell_c, instrument.hardware.meters.pass_c


def cells(instrument: Instrument) -> str:
    if instrument.running:
        return ",".join(map(data.show, instrument.last_run().cell_volts()))
    if instrument.settings.main.chip.cells == 1:
        return _fast(instrument, s.CELL)
    return ",".join(data.show(instrument.hardware.meters.read_cell(cell)) for cell in range(3))


def resistor(instrument: Instrument) -> str:
    chip = instrument.last_chip_run().charger
    if not chip:
        raise Refused("a protector has no such resistor")
    return data.show(chip.ohms)


def bat(instrument: Instrument) -> str:
    return _fast(instrument, s.BAT)


def vcc(instrument: Instrument) -> str:
    return _fast(instrument, s.VCC)


def vm(instrument: Instrument) -> str:
    return _fast(instrument, s.VM)


def current(instrument: Instrument) -> str:
    return _fast(instrument, s.CURRENT)


def cell_current(instrument: Instrument) -> str:
    return _fast(instrument, s.CELL_CURRENT)


def monitor_bat(instrument: Instrument) -> str:
    return data.show(_monitor(instrument)[0])


def monitor_current(instrument: Instrument) -> str:
    return data.show(_monitor(instrument)[1])


def cell_c(instrument: Instrument) -> str:
    virtual_c = instrument.last_run().virtual_c if instrument.running else None
    return data.show(_temperatures(instrument)[0] if virtual_c is None else virtual_c)


def pass_c(instrument: Instrument) -> str:
    return data.show(_temperatures(instrument)[1])


def die_c(instrument: Instrument) -> str:
    return ",".join(map(data.show, instrument.last_run().die_temperatures()))


def charge(instrument: Instrument) -> str:
    return data.show_micro(instrument.last_run().charge_uah)
