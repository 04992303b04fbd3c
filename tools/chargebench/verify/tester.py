"""The ways of measuring that the chips' procedures are written in: steps, ramps, pulses and searches."""

import statistics
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from chargebench import boards, units
from chargebench.client import Event
from chargebench.verify.datasheet import Datasheet, Finding
from chargebench.verify.stimulus import TICK_S, Can, Level, Signal, Step, Stimulus, Trace

SETTLE_S = 0.02  # for the stage, the switches and the main loop to follow a step
ROOM_C = 25.0
_PHASES, _PROBE_S = 7, 2e-6
_DIE_MARGIN_C, _HALVINGS = 13.0, 7

Test = Callable[[Event], bool]


def state_in(*states: str) -> Test:
    return lambda event: event.state in states


def state_not(*states: str) -> Test:
    return lambda event: event.state not in states


def _shown(event: Event) -> str:
    return f"{event.state} with {event.pins_text}"


class Crossing(NamedTuple):
    value: float
    resolution: float


@dataclass(frozen=True)
class Capture:
    """A waveform for the report: the signal that was moved in one step of a trace, and the chip's answer."""

    name: str
    signal: Signal
    trace: Trace
    step: int


class Tester:
    """Collects the findings for one chip. Nothing here, or in a procedure, knows what was set on the target."""

    def __init__(self, stimulus: Stimulus, sheet: Datasheet, on_finding: Callable[[Finding], None]) -> None:
        self.stimulus, self.sheet, self.bench, self._on_finding = stimulus, sheet, stimulus.bench, on_finding
        self.findings: dict[str, Finding] = {}
        self.captures: list[Capture] = []

    # Findings.

    def _add(self, finding: Finding) -> None:
        self.findings[finding.name] = finding
        self._on_finding(finding)

    def _row(self, name: str, note: str, measured: float | None, uncertainty: float = 0, missed: bool = False) -> None:
        if name not in self.sheet:
            self._add(Finding(name, "", 1, 1, 1, measured, note=note, missed=missed, rule=True))
            return
        limits = self.sheet[name]
        if limits.tolerance and (measured is not None or missed):
            note = "; ".join(filter(None, [note, f"typ only, so {limits.tolerance} is allowed"]))
        row = (name, limits.unit, limits.low, limits.typ, limits.high)
        self._add(Finding(*row, measured, uncertainty, note, missed=missed))

    def record(self, name: str, value: float, uncertainty: float, note: str = "") -> None:
        self._row(name, note, float(f"{value:.7g}") + 0.0, float(f"{uncertainty:.2g}"))

    def miss(self, name: str, note: str) -> None:
        self._row(name, note, None, missed=True)

    def skip(self, name: str, reason: str) -> None:
        self._row(name, reason, None)

    def rule(self, name: str, text: str, holds: bool, seen: Event) -> None:
        self._row(name, text if holds else f"{text}, but it showed {_shown(seen)}", float(holds))

    def able(self, names: str, *needs: Can) -> bool:
        """Whether the stimulus can do this. If not, the rows in `names` are listed as not measured."""
        lacking = [need for need in needs if need not in self.stimulus.can]
        for name in names.split() if lacking else ():
            self.skip(name, lacking[0].value)
        return not lacking

    def known(self, name: str) -> float:
        """A row as it was measured, or else its typical value."""
        found = self.findings.get(name)
        return self.sheet[name].typ if found is None or found.measured is None else found.measured

    # Measuring.

    def play(self, steps: Sequence[Step], name: str = "", signal: Signal = "volts", step: int = -1) -> Trace:
        """With a name, the waveform from `step` on goes into the report."""
        trace = self.stimulus.play(steps)
        if name:
            self.captures.append(Capture(name, signal, trace, step % len(steps)))
        return trace

    def _change(self, name: str, trace: Trace, step: int, test: Test, what: str) -> Event | None:
        """The first event to pass the test since a step began. If there is none, the row fails."""
        before, event = trace.before(step), next(filter(test, trace.since(step)), None)
        if test(before):
            self.miss(name, f"it was already {_shown(before)} before {what}")
        elif event is None:
            self.miss(name, f"{what} left it {_shown(trace.last)}")
        return None if test(before) else event

    def _response(self, name: str, lead: list[Step], level: Level, signal: Signal, test: Test) -> float | None:
        longest = 2 * self.sheet[name].high + 3 * TICK_S
        trace = self.play([*lead, Step(level, longest)], name, signal)
        event = self._change(name, trace, len(lead), test, f"a step of {units.show(longest, 's')}")
        return event.t - trace.starts[len(lead)] if event else None

    def delay(self, name: str, lead: list[Step], level: Level, signal: Signal, test: Test) -> None:
        """Times the answer to a step from the end of `lead` to `level`."""
        if self.able(name, Can.TIME) and (seconds := self._response(name, lead, level, signal, test)) is not None:
            self.record(name, seconds, (2 if Can.PROBE in self.stimulus.can else 1) * TICK_S)

    def fast_delay(self, name: str, lead: list[Step], level: Level, signal: Signal, test: Test) -> None:
        """Times a path that does not wait for the tick, at several phases of one. Their scatter is the uncertainty."""
        times = []
        for _ in range(_PHASES if self.able(name, Can.PROBE) else 0):
            self.bench.sleep(TICK_S / _PHASES)
            if (seconds := self._response(name, lead, level, signal, test)) is None:
                return
            times.append(seconds)
        if times:
            first, last = (units.show(round(seconds, 6), "s") for seconds in (min(times), max(times)))
            uncertainty = _PROBE_S + max(times) - min(times)
            self.record(name, statistics.median(times), uncertainty, f"the median of {_PHASES}, {first} to {last}")

    def cross(
        self, name: str, lead: list[Step], end: Level, signal: Signal, test: Test, delay: str = ""
    ) -> Crossing | None:
        """Ramps from the end of `lead` to `end`, and finds the signal's value when the chip made up its mind.

        `delay` names the row that says how long before its answer that was.
        """
        lag = self.known(delay) if delay and Can.TIME in self.stimulus.can else 0.0
        ramp = Step(end, self.stimulus.ramp_s, ramp=True)
        trace = self.play([*lead, ramp, Step(end, lag + 5 * TICK_S)], name, signal, len(lead))
        first, last = (_value(level, signal) for level in (lead[-1].level, end))
        unit = "A" if signal == "amperes" else "V"
        what = f"a ramp from {units.show(first, unit)} to {units.show(last, unit)}"
        if not (event := self._change(name, trace, len(lead), test, what)):
            return None
        value = getattr(trace.point(event.t - lag - TICK_S / 2), signal)
        return Crossing(value, abs(last - first) * self.stimulus.resolution(ramp))

    def threshold(
        self, name: str, lead: list[Step], end: Level, signal: Signal, test: Test, delay: str = ""
    ) -> Crossing | None:
        """Like cross(), and records the value as the row."""
        if found := self.cross(name, lead, end, signal, test, delay):
            self.record(name, found.value, found.resolution + self.stimulus.sensing_error(signal, found.value))
        return found

    def hysteresis(self, name: str, below: Level, above: Level, signal: Signal, test: Test) -> None:
        """Records a rising threshold, and as NAME_hyst, how far under it the way back is."""
        if not (up := self.threshold(name, [Step(below, SETTLE_S)], above, signal, test)):
            self.miss(f"{name}_hyst", f"{name} was not found")
            return
        reach = self.sheet[f"{name}_hyst"].high * 2 + 0.02
        start, end = (below.but(**{signal: max(0.0, value)}) for value in (up.value + reach / 4, up.value - reach))
        lead = [Step(above, SETTLE_S / 4), Step(start, SETTLE_S / 4)]
        if down := self.cross(f"{name}_hyst", lead, end, signal, lambda event: not test(event)):
            uncertainty = up.resolution + down.resolution + 2 * self.stimulus.noise(signal)
            self.record(f"{name}_hyst", up.value - down.value, uncertainty)

    def search(self, name: str, quiet: float, active: float, answers: Callable[[float], bool]) -> Crossing | None:
        """Halves the way between a value that should draw no answer and one that should."""
        ends = (quiet, active)
        for _ in range(_HALVINGS):
            middle = (quiet + active) / 2
            quiet, active = (quiet, middle) if answers(middle) else (middle, active)
        if quiet == ends[0] or active == ends[1]:
            low, high = (units.show(end, self.sheet[name].unit) for end in sorted(ends))
            self.miss(name, f"it is not between {low} and {high}")
            return None
        return Crossing((quiet + active) / 2, abs(active - quiet) / 2)

    def die_threshold(self, name: str, start_c: float, test: Test) -> None:
        """Forces the die from `start_c` to one temperature after another, to find where the test begins to pass."""

        def answers(celsius: float) -> bool:
            self.bench.write(f"FORC:DIE {start_c:g}")
            self.bench.force_die(celsius)
            return test(self.stimulus.events()[-1])

        low, high = self.sheet[name].around(_DIE_MARGIN_C)
        low, high = max(low, -60.0), min(high, 300.0)
        if found := self.search(name, *((low, high) if start_c < self.sheet[name].typ else (high, low)), answers):
            self.record(name, found.value, found.resolution, "with the die forced")
        self.bench.force_die(ROOM_C)

    def expect(self, name: str, text: str, steps: list[Step], state: str, pins: Sequence[str] = ()) -> None:
        """A rule that these steps end in a state, with these levels at the chip's terminals."""
        seen = self.play(steps).last
        wanted = {pin: level for pin, level in zip(self.sheet.chip.terminals, pins, strict=False) if pin}
        levels = {pin: self.stimulus.shows(level) for pin, level in wanted.items()}
        for pin, level in wanted.items():
            if boards.lacks_level(self.bench.board, level):
                self.skip(f"{pin.lower()}_{level}", f"this board is not true to the chip here: it releases {pin}")
        text += f": {', '.join([state, *(f'{pin} {level}' for pin, level in levels.items())])}"
        self.rule(name, text, seen.state == state and levels.items() <= seen.pins.items(), seen)

    def ignores_glitches(self, delay: str, lead: list[Step], glitch: Level) -> None:
        """A rule that pulses shorter than a delay do nothing, though together they outlast it."""
        name, seconds = f"{delay}_glitch", self.sheet[delay].low * 0.7
        if seconds < TICK_S:
            self.skip(name, "the delay is too short for a tick to fit inside it")
        elif self.able(name, Can.TIME):
            trace = self.play([*lead, *[Step(glitch, seconds), Step(lead[-1].level, 3 * TICK_S)] * 3])
            moved = trace.since(len(lead))
            text = f"three pulses of {units.show(round(seconds / TICK_S) * TICK_S, 's')} do nothing"
            self.rule(name, text, not moved, moved[0] if moved else trace.last)


def _value(level: Level, signal: Signal) -> float:
    return level.vcc - (level.volts or 0.0) if signal == "headroom" else getattr(level, signal)
