"""The CHIP commands that choose the chips and their figures. A figure or a corner may change in mid-run."""

from chargefw.chips import figures
from chargefw.chips.figures import CHARGER, PROTECTOR
from chargefw.runs.instrument import Instrument
from chargefw.scpi import data, errors
from chargefw.scpi.values import ask, assign, draft, idle_draft

_CORNERS = {"minimum": "min", "typical": "typ", "maximum": "max"}
_SOURCES = {"term": "terminal", "sett": "setting"}


def select(instrument: Instrument, name: str) -> None:
    instrument.make_room_for_chip(data.word(name))
    idle_draft(instrument).select(data.word(name))


def rename(instrument: Instrument, label: str) -> None:
    idle_draft(instrument).main.rename(data.word(label))


def alter(instrument: Instrument, name: str, new: str) -> None:
    part, name = idle_draft(instrument).owner(data.word(name))
    part.alter({name: "" if data.word(new) == "none" else data.word(new)})


def set_prog(instrument: Instrument, source: str) -> None:
    idle_draft(instrument).set_prog(_SOURCES.get(data.word(source), data.word(source)))


def select_protector(instrument: Instrument, name: str, label: str = "") -> None:
    instrument.make_room_for_chip(data.word(name))
    settings = idle_draft(instrument)
    settings.select_protector(data.word(name))
    if label:
        settings.owner("protector.")[0].rename(data.word(label))


def protector(instrument: Instrument) -> str:
    parts = instrument.settings.parts
    return parts[PROTECTOR].chip.name.upper() if len(parts) > 1 else "NONE"


def set_corner(instrument: Instrument, corner: str) -> None:
    settings = draft(instrument)
    settings.set_corner(_CORNERS.get(data.word(corner), data.word(corner)))
    instrument.retune(settings)


def set_figure(instrument: Instrument, name: str, value: str) -> None:
    settings = draft(instrument)
    part, figure = settings.owner(data.word(name))
    assign(part.overrides, figure, value, part.chip.bounds(figure) if part.chip.takes(figure) else None, part.set)
    if figure == "rprog" and not instrument.running:
        settings.set_prog("setting")
    instrument.retune(settings)


def figure(instrument: Instrument, name: str, which: str = "") -> str:
    settings = instrument.settings
    part, figure = settings.owner(data.word(name))

    def resolve(overrides: dict[str, float]) -> dict[str, float]:
        values = part.chip.resolve(settings.corner, overrides)
        if part.chip.kind == CHARGER:
            values.update(zip(figures.DIRECT_CURRENTS, figures.currents(values, figures.resistor(values))))
        return values

    return ask(part.overrides, figure, which, part.chip.bounds(figure) if part.chip.takes(figure) else None, resolve)


def name(instrument: Instrument) -> str:
    return instrument.settings.main.chip.name.upper()


def label(instrument: Instrument) -> str:
    return errors.quoted(instrument.settings.main.label)


def corner(instrument: Instrument) -> str:
    return instrument.settings.corner.upper()


def prog(instrument: Instrument) -> str:
    return instrument.settings.prog[:4].upper()
