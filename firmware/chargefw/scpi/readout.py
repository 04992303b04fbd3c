"""What a host polls during a run: the chips' states, the hazards, and the events and samples that are kept."""

from chargefw import faults, store
from chargefw import signals as s
from chargefw.chips import charger, protector
from chargefw.chips.figures import CHARGER, PROTECTOR
from chargefw.chips.logic import RECORDED_BITS
from chargefw.engine import machines, rings
from chargefw.engine.record import STEP_US, UNKNOWN
from chargefw.portable import ptr32
from chargefw.runs.instrument import Instrument
from chargefw.scpi import data
from chargefw.scpi.errors import quoted

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from chargefw.runs.run import Exposure

_MOST_EVENTS = 4
_MOST_SAMPLES = 8
_KINDS = {charger.GROUP: CHARGER, protector.GROUP: PROTECTOR}


def _exposure(exposure: "Exposure") -> str:
    name, fault, unit, value, limit, fill = exposure
    return '"%s","%s","%s",%s,%s,%.3f' % (name, faults.NAMES[fault], unit, data.show(value), data.show(limit), fill)


def _groups(instrument: Instrument) -> list[int]:
    return [group for group in sorted(_KINDS) if _KINDS[group] in instrument.last_run().settings.parts]


def _shown(instrument: Instrument, group: int) -> int:
    return instrument.hardware.tick.shown[group] if instrument.running else -1


def _state(instrument: Instrument, group: int, status: int) -> str:
    return (
        machines.state_name(instrument.last_run().settings.parts[_KINDS[group]].chip, status) if status >= 0 else "off"
    )


def _pins(instrument: Instrument, group: int, status: int) -> str:
    chip = instrument.last_run().settings.parts[_KINDS[group]].chip
    return " ".join("%s=%s" % pin for pin in machines.pins(chip, max(0, status)))


def states(instrument: Instrument) -> str:
    return ",".join(quoted(_state(instrument, g, _shown(instrument, g))) for g in _groups(instrument))


def pins(instrument: Instrument) -> str:
    return quoted(" ".join(_pins(instrument, g, _shown(instrument, g)) for g in _groups(instrument)))


def exposures(instrument: Instrument) -> "Iterator[str]":
    """The number of hazards being watched, then each one's name, fault, unit, value, limit and fill, 0 to 1.

    After a fault, and until it is cleared, they are as they stood when it stopped the run.
    """
    found = instrument.run.exposures() if instrument.run and (instrument.running or instrument.fault) else []
    return data.listed(str(len(found)), map(_exposure, found))


def status(instrument: Instrument) -> str:
    run = instrument.run
    return "%d,%d,%d.%06d,%s,%d,%d,%s,%s" % (
        (instrument.runs, instrument.running)
        + instrument.hardware.tick.clock()
        + (
            quoted(faults.NAMES[instrument.fault]),
            instrument.hardware.tick.events.total,
            instrument.hardware.record.total,
        )
        + (data.show_micro(run.charge_uah if run else 0), data.show_micro(run.highest_uv if run else 0))
    )


def events(instrument: Instrument, first: str) -> "Iterator[str]":
    number, entries = instrument.hardware.tick.events.fetch(data.integer(first), _MOST_EVENTS)
    events = (_event(instrument, *each) for each in enumerate(entries, number))
    return data.listed("%d,%d" % (number, len(entries)), events)


def _event(instrument: Instrument, number: int, entry: ptr32) -> str:
    what, signals, run = entry[rings.WHAT], entry[rings.SIGNALS :], instrument.last_chip_run()
    status, group = what & RECORDED_BITS, what >> rings.GROUP_SHIFT & 1
    part, machine = run.settings.parts[_KINDS[group]], run.machines()[-group]
    why = "forced"
    if what & rings.RELEASED:
        why = "no longer forced"
    elif not what & rings.FORCED:
        why = machine.why(entry[rings.FIRED], signals, first=number < len(run.machines()))
    current = signals[s.CELL_CURRENT if run.protector else s.CURRENT]
    levels: tuple[int, ...] = (0, 0) if group else (entry[rings.I_SET], entry[rings.V_SET])
    levels += (signals[s.SENSE] + signals[s.VM], current, signals[s.VCC], signals[s.BAT], signals[s.CURRENT])
    texts = (part.label, _KINDS[group], _state(instrument, group, status), _pins(instrument, group, status), why)
    return "%d.%06d,%s,%d,%s" % (
        entry[rings.SECONDS] + entry[rings.MICROS] // 1_000_000,
        entry[rings.MICROS] % 1_000_000,
        ",".join(quoted(text) for text in texts),
        bool(status & charger.THERMAL),
        ",".join(data.show_micro(level) for level in levels),
    )


def set_label(instrument: Instrument, text: str) -> None:
    """Stores a text with the run, by which a host can recognise it later."""
    instrument.last_run().label = data.word(text)


def label(instrument: Instrument) -> str:
    """The text stored with the run."""
    return quoted(instrument.run.label if instrument.run else "")


def fault(instrument: Instrument) -> str:
    """The fault that ended the last run, even once cleared."""
    run = instrument.run
    return ",".join(map(quoted, instrument.describe(run.fault if run else faults.NONE)))


def settings(instrument: Instrument) -> "Iterator[str]":
    """The last run's settings, as JSON."""
    document = instrument.last_run().settings.to_document()
    yield '"'
    for piece in store.json_pieces(document):
        yield piece.replace('"', '""')
    yield '"'


def samples(instrument: Instrument, first: str, extremes: str = "0", details: str = "0") -> "Iterator[str]":
    found = instrument.hardware.record.recent(data.integer(first), _MOST_SAMPLES)
    return _samples(instrument, data.boolean(extremes), data.boolean(details), *found)


def record(instrument: Instrument, milliseconds: str, extremes: str = "0", details: str = "0") -> "Iterator[str]":
    """The whole run, thinned: the spacing in ms, then as `SAMPles?`, from that time on."""
    found = instrument.hardware.record.thinned(data.integer(milliseconds, 1 << 40), _MOST_SAMPLES)
    return _samples(instrument, data.boolean(extremes), data.boolean(details), *found)


def _samples(
    instrument: Instrument, extremes: bool, details: bool, number: int, entries: list[tuple[int, ...]]
) -> "Iterator[str]":
    texts = (_sample(instrument, entry, extremes) + (_details(entry) if details else "") for entry in entries)
    return data.listed("%d,%d" % (number, len(entries)), texts)


def _details(entry: tuple[int, ...]) -> str:
    """The state of charge, and the volts of a pack's first two cells."""
    first, second, none = entry[-4], entry[-3], data.NOT_A_NUMBER
    if first != UNKNOWN:
        return ",%s,%.3f,%.3f" % (none, first / 1000, second / 1000)
    return ",%s,%s,%s" % (none if second == UNKNOWN else "%.4f" % (second / 10_000), none, none)


def _sample(instrument: Instrument, entry: tuple[int, ...], with_extremes: bool) -> str:
    seconds, steps, volts, amperes, bat, stage, charge, vcc, ambient, cell, die = entry[:11]
    statuses = {group: entry[11 + group] - 1 for group in _groups(instrument)}
    return '%d.%06d,%s,%s,%s,%s,"%s",%d%s' % (
        seconds,
        steps * STEP_US,
        ",".join(map(data.show_micro, (volts, amperes, vcc * 1000, bat, stage))),
        "%.2f,%.2f,%.2f" % (ambient / 100, cell / 100, die / 100),
        data.show_micro(charge),
        ",".join(quoted(_state(instrument, g, statuses[g]) if g in statuses else "") for g in sorted(_KINDS)),
        " ".join(_pins(instrument, group, statuses[group]) for group in sorted(statuses)),
        bool(max(0, statuses.get(charger.GROUP, 0)) & charger.THERMAL),
        ",%.3f,%.3f" % (entry[-2] / 1000, entry[-1] / 1000) if with_extremes else "",
    )
