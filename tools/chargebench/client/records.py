"""What the client gives and takes, and how the board's replies become it."""

from dataclasses import dataclass
from typing import Any

from chargebench import chips
from chargebench.chips.events import Event, parse_pins
from chargebench.chips.samples import Sample
from chargefw.chips import CHIPS
from chargefw.chips.figures import CHARGER, PROTECTOR
from chargefw.runs.settings import Settings


@dataclass(frozen=True)
class Status:
    """`run` counts runs since boot; the rest is of the present run, or the last. `fault` is None if none is latched."""

    run: int
    running: bool
    t: float
    fault: str | None
    events: int
    samples: int
    charge_ah: float
    v_max: float

    @staticmethod
    def parse(fields: list[str]) -> "Status":
        run, running, t, fault, events, samples, charge, highest = fields
        latched = None if fault == "none" else fault
        return Status(
            int(run), running == "1", float(t), latched, int(events), int(samples), float(charge), float(highest)
        )


EVENT_FIELDS = 14


def parse_event(fields: list[str]) -> tuple[Event, Sample]:
    """An event, and what the board measured in its tick."""
    t, (chip, kind, state, pins, why, thermal) = float(fields[0]), fields[1:7]
    i_set, v_set, volts, amperes, vcc, bat, stage = map(float, fields[7:])
    event = Event(t, chip, state, parse_pins(pins), thermal == "1", i_set, v_set, why, kind == "protector")
    return event, Sample(t, volts, amperes, vcc, bat, stage)


@dataclass(frozen=True)
class RunSettings:
    """A run's settings. `limits` has only those that were set; `bench` has the BENCh settings."""

    setup: chips.Setup
    capacity_ah: float | None
    limits: dict[str, float]
    bench: dict[str, float]
    prog: str  # where the resistor comes from: auto, terminal or setting
    virtual: dict[str, Any] | None = None  # a cell that the board plays, as the firmware's virtual/world.py has it

    @staticmethod
    def parse(document: dict[str, Any]) -> "RunSettings":
        held = Settings.from_document(document)
        made = {kind: chips.Chip(CHIPS[part.name], part.label, None, part.altered) for kind, part in held.parts.items()}
        parts = {kind: chips.Part(chip, held.values(kind), held.parts[kind].overrides) for kind, chip in made.items()}
        setup = chips.Setup(parts.get(CHARGER), parts.get(PROTECTOR), held.corner, held.prog == "terminal")
        return RunSettings(setup, held.capacity_ah, held.limits, held.bench, held.prog, held.virtual)


@dataclass(frozen=True)
class Segment:
    """A stretch of injected input: these values for `seconds`, or with `ramp`, a straight line to them.

    `volts` is BAT and the protector's cell, and `amperes` flows into the cell.
    """

    seconds: float
    volts: float
    amperes: float = 0.0
    vcc: float = 5.0
    vm: float = 0.0
    ce: bool = True
    ramp: bool = False


@dataclass(frozen=True)
class Exposure:
    """How near one of the supervisor's hazards is. At a `fill` of 1, it stops the run with `fault`."""

    name: str
    fault: str
    unit: str
    value: float
    limit: float
    fill: float

    @staticmethod
    def parse_all(fields: list[str]) -> "list[Exposure]":
        rows = (fields[1 + 6 * n : 7 + 6 * n] for n in range(int(fields[0])))
        return [Exposure(name, fault, unit, *map(float, numbers)) for name, fault, unit, *numbers in rows]


@dataclass(frozen=True)
class TickStatistics:
    """The board's own count. Overruns and the worst tick are those of the present run, or the last."""

    period_us: int
    ticks: int
    overruns: int
    worst_us: int
