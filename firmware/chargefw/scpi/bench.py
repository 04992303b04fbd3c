"""BENCh: the settings of the bench itself."""

from chargefw.runs.chip_run import ChipRun
from chargefw.runs.instrument import Instrument
from chargefw.runs.settings import BENCH_BOUNDS, DIVIDER, Settings
from chargefw.scpi import data
from chargefw.scpi.values import ask, assign, idle_draft


def bench(instrument: Instrument, name: str, which: str = "") -> str:
    name, defaults = data.word(name), dict(Settings().bench, duration=0.0, divider=DIVIDER)
    return ask(instrument.settings.bench, name, which, BENCH_BOUNDS.get(name), lambda given: dict(defaults, **given))


def set_bench(instrument: Instrument, name: str, value: str) -> None:
    """The run reads ambient, interval and duration as it goes, so they need no retuning."""
    name = data.word(name)
    settings = idle_draft(instrument) if name in ("current_scale", "divider") else instrument.settings
    if data.is_default(value) and name not in ("duration", "divider"):  # only these may be left unset
        value = bench(instrument, name, value)
    assign(settings.bench, name, value, BENCH_BOUNDS.get(name), settings.set_bench)
    if instrument.running and isinstance(instrument.run, ChipRun):
        instrument.run.warm(0)
