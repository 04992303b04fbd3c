"""What every source of stimulus offers: it plays steps into the target, and returns what was seen."""

import bisect
import dataclasses
import enum
import itertools
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

from chargebench import boards, chips
from chargebench.client import Bench, Event
from chargebench.files import resources

TICK_S = 200e-6
_MOST_INJECTED_V = 20.0
MOST_A = 44.0  # through a protector
_SMALL_A = 0.1  # a current under this only shows a load or a charger, and is never scaled
Signal = Literal["volts", "amperes", "vcc", "vm", "headroom"]


class Can(enum.Enum):
    """What a measurement needs of the stimulus. Each value is the reason given where that is lacking."""

    TIME = "the instrument's steps are too slow to time it"
    SUPPLY = "nothing sets VCC or CE"
    SINK = "the bench file has no `limit` command, so the instrument cannot sink a set current"
    PACK = "nothing puts a load or a charger on the pack's terminals"
    REVERSE = "the bench file does not allow a negative voltage"
    VM = "VM follows the board's switches, and only injection can set it"
    PROBE = "it needs a probe on the powered board, which only the simulated bench has"
    POWER = "the stage is locked off"
    PROG = "this board has no PROG terminal"
    DROPOUT = "this board is not true to the chip here: a diode in its power path drops 0.3 V"
    HEADROOM = "this board is not true to the chip here: it knows VCC - BAT only to about 0.15 V"


@dataclass(frozen=True)
class Level:
    """What surrounds the chip. `volts` is the source in place of the cell, or None for no cell.

    For a charger, `amperes` is the most that the source sinks. For a protector it is what a charger on the pack's
    terminals pushes, or if negative, what a load draws. `vm` is left to follow from that, unless it is given.
    """

    volts: float | None
    amperes: float | None = None
    vcc: float = 5.0
    vm: float | None = None
    ce: bool = True

    def but(self, **changes: float | None) -> "Level":
        return dataclasses.replace(self, **changes)  # type: ignore[arg-type]


class Step(NamedTuple):
    """A level to hold, or with `ramp`, to reach in a straight line from the step before."""

    level: Level
    seconds: float
    ramp: bool = False


class Point(NamedTuple):
    t: float
    volts: float
    amperes: float  # into the cell
    vcc: float
    vm: float = 0.0

    @property
    def headroom(self) -> float:
        return self.vcc - self.volts


def staircase(steps: Sequence[Step], stairs: Callable[[Step], int]) -> list[list[Step]]:
    """Each step as levels to hold: one, or for a ramp, as many as `stairs` says."""
    flights = []
    for before, step in zip([steps[0], *steps], steps, strict=False):
        count = stairs(step) if step.ramp else 1
        ends = {name: (getattr(before.level, name), value) for name, value in vars(step.level).items() if name != "ce"}
        moving = {name: (a, b) for name, (a, b) in ends.items() if a is not None and b is not None and a != b}
        shares = [(n + 1) / count for n in range(count)]
        levels = [step.level.but(**{name: a + (b - a) * share for name, (a, b) in moving.items()}) for share in shares]
        flights.append([Step(level, step.seconds / count) for level in levels])
    return flights


def ticks(step: Step) -> int:
    return max(1, round(step.seconds / TICK_S))


def start_times(start: float, steps: Sequence[Step]) -> list[float]:
    return list(itertools.accumulate((ticks(step) * TICK_S for step in steps), initial=start))


@dataclass
class Trace:
    """Times are the run's. `starts` has each step's start and then the end; `events` begins with how things stood."""

    starts: list[float]
    points: list[Point]
    events: list[Event]

    def point(self, t: float) -> Point:
        return self.points[max(0, bisect.bisect(self.points, t, key=lambda point: point.t) - 1)]

    def _edge(self, step: int) -> float:
        return self.starts[step] - TICK_S / 2

    def before(self, step: int) -> Event:
        """How things stood as a step began."""
        return [self.events[0], *(event for event in self.events if event.t < self._edge(step))][-1]

    def since(self, step: int) -> list[Event]:
        return [event for event in self.events[1:] if event.t >= self._edge(step)]

    @property
    def last(self) -> Event:
        return self.events[-1]


class Stimulus(ABC):
    """Between start() and stop() one run is on, and the last level that was played holds."""

    name: str
    proves: str
    can: frozenset[Can]
    part_spread = 1.0  # how far the board's parts may be off, as a share of their tolerances
    current_scale = 1  # the chip's amperes for each of the bench's, so that its limits are within MOST_A

    def __init__(self, bench: Bench, setup: chips.Setup) -> None:
        self.bench, self.setup = bench, setup
        emulated = bench.simulation and bench.simulation.target == "rp2040"
        self.ramp_s = 0.06 if emulated else 0.2  # an emulated second takes ten
        self.board, self.tolerances = resources.board(bench.board), resources.tolerances(bench.board)
        has_stage = boards.has(bench.board, boards.STAGE)  # with none, there are no ratings to keep within
        self.most_amperes: float = self.board.CURRENT_MAX_A[setup.cells > 1] if has_stage else math.inf
        self.most_vcc: float = self.board.VCC_MAX_V if has_stage else _MOST_INJECTED_V
        self._coarse = not boards.has(bench.board, boards.EXTERNAL_ADC)  # it has only the RP2040's converter
        self._known: list[Event] = []

    def _on_this_board(self, can: Iterable[Can]) -> frozenset[Can]:
        lacks = {Can.PROG: not boards.has(self.board.NAME, boards.PROG_TERMINAL)}
        lacks |= {Can.DROPOUT: self.board.PATH_DROP_V > 0, Can.HEADROOM: self._coarse}
        return frozenset(need for need in can if not lacks.get(need))

    @abstractmethod
    def start(self, level: Level) -> None:
        """Starts a run of the configured bench."""

    @abstractmethod
    def _play(self, steps: Sequence[Step]) -> tuple[list[float], list[Point]]:
        """Returns when they are over, with a Trace's `starts` and `points`."""

    def release(self) -> None:
        """Turns off whatever this has turned on, apart from the board."""
        return

    def _observe(self, events: list[Event]) -> list[Event]:
        """The board's new events, as this stimulus sees them."""
        return events

    def play(self, steps: Sequence[Step]) -> Trace:
        starts, points = self._play([step._replace(level=self._scaled(step.level)) for step in steps])
        if self.current_scale != 1:
            points = [point._replace(amperes=point.amperes * self.current_scale) for point in points]
        return Trace(starts, points, self.events())

    def _scaled(self, level: Level) -> Level:
        is_large = level.amperes is not None and abs(level.amperes) > _SMALL_A
        return level.but(amperes=(level.amperes or 0.0) / self.current_scale) if is_large else level

    def events(self) -> list[Event]:
        """The last event of the call before, and those since."""
        self._known = self._known[-1:] + self._observe(self.bench.new_events(running=True))
        return self._known

    def delivered(self, trace: Trace) -> float:
        """A charger's current at the end of a trace."""
        return trace.points[-1].amperes

    def resolution(self, ramp: Step) -> float:
        """How finely a change is placed on a ramp, as a share of it."""
        return 2 / ticks(ramp)

    def shows(self, level: str) -> str:
        """What this stimulus sees where a charger's first pin has this level."""
        return level

    def noise(self, signal: Signal) -> float:
        """What a difference of two thresholds is uncertain by, as the errors of gain and offset cancel."""
        board, limits = self.board, self.tolerances
        if self._coarse:  # what the smoothing leaves of its noise and adds as lag, and half of a wide code
            steps = (limits.MCU_ADC_NOISE_LSB + limits.MCU_ADC_JUMP_LSB / 2) / 4096
        else:
            steps = 3 * limits.ADC_NOISE_LSB / 32768
        return steps * board.ADC_FULL_SCALE_V * sum(abs(board.ADC_SCALE[n]) for n in self._channels(signal))

    def _channels(self, signal: Signal) -> tuple[int, ...]:
        """The converter's inputs through which the chip sees a signal."""
        if self.setup.protector:
            return {"volts": (3, 4), "amperes": (5,), "vm": (4,)}[signal]
        return {"volts": (0,), "amperes": (1,), "vcc": (2,), "headroom": (0, 2)}[signal]

    def sensing_error(self, signal: Signal, value: float) -> float:
        """How far a sound board may misjudge a signal that has this value."""
        if signal == "amperes" and self.setup.charger:  # trimmed against the monitor, as the stage is
            return self._budget(signal, value) + self.noise(signal)
        board, limits, channels = self.board, self.tolerances, self._channels(signal)
        size = abs(value)
        if self.setup.charger and signal != "vcc":  # BAT's gain error is trimmed as an offset, at whatever it last was
            size = self.setup.default_vcc * (len(channels) if signal == "headroom" else 0.85)
        offset = sum(limits.ADC_OFFSET_V[n] * abs(board.ADC_SCALE[n]) for n in channels)
        gain = limits.ADC_GAIN[channels[0]]
        if self._coarse:
            gain += limits.MCU_ADC_REFERENCE
            offset += limits.MCU_ADC_OFFSET_LSB * board.ADC_FULL_SCALE_V / 4096 * board.ADC_SCALE[channels[0]]
        return self.part_spread * (gain * size + offset) + self.noise(signal)

    def short_path_error(self, amperes: float) -> float:
        """What the DAC that sets the short-circuit comparator adds."""
        board, limits, (channel,) = self.board, self.tolerances, self._channels("amperes")
        scale = abs(board.ADC_SCALE[channel])
        volts = board.ADC_ZERO_V[channel] + amperes / scale
        return self.part_spread * (limits.DAC_GAIN * volts + board.AUX_GAIN * limits.DAC_OFFSET_V) * scale

    def driving_error(self, signal: Signal, value: float) -> float:
        """How far a sound board's stage may be from its voltage or current limit."""
        return self._budget(signal, value)

    def _budget(self, signal: Signal, value: float) -> float:
        """The uncalibrated error budget of docs/board.md, and two steps of the DAC."""
        board, limits = self.board, self.tolerances
        step = 0.0005 * board.DAC_GAIN
        if signal == "volts":
            return self.part_spread * 0.0035 * value + 2 * step * board.LIMIT_V_PER_V[self.setup.cells > 1]
        return (
            self.part_spread * (max(0.02, limits.MONITOR_SHUNT_GAIN + 0.005) * abs(value) + 0.001)
            + 2 * step * board.LIMIT_A_PER_V
        )
