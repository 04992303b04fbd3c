"""The agenda that turns a scenario's steps into changes, one edge at a time."""

import heapq
import itertools
import math
from collections.abc import Callable, Iterator
from typing import Any

from chargebench.scenarios.steps import Step, parse_step  # noqa: F401 - keeps a released import path

Change = tuple[str, Any]
_PLAIN, _PULSE, _CALL = range(3)  # the kinds of entry in the queue


class Agenda:
    """What is to change, and when. `read` gives a key's present value, and `on_step` is told as each step begins.

    Of the pulses that hold one key, the latest wins. When the last ends, the key goes back to its resting value, which
    a plain step may have changed meanwhile. Each fault counts as a key of its own, `fault.NAME`, that is on or off.
    """

    def __init__(self, read: Callable[[str], Any], on_step: Callable[[Step], None] = lambda step: None) -> None:
        self._read, self._on_step = read, on_step
        self._queue: list[tuple[float, int, int, Callable[[], list[Change]]]] = []  # time, order, kind, action
        self._order = itertools.count()
        self._held: dict[str, dict[int, Any]] = {}  # by key, then by pulse
        self._resting: dict[str, Any] = {}
        self._pulsing: list[tuple[Step, float]] = []  # each with the time that it counts from
        self.next_us = math.inf

    def _push(self, us: float, action: Callable[[], list[Change]], kind: int = _PLAIN) -> None:
        heapq.heappush(self._queue, (us, next(self._order), kind, action))
        self.next_us = self._queue[0][0]

    def add(self, step: Step, zero_us: float) -> None:
        """Its times count from `zero_us`."""

        def announce() -> list[Change]:
            self._on_step(step)
            return []

        self._push(zero_us + round(step.time * 1e6), announce, _PULSE if step.length else _PLAIN)
        if step.length:
            self._pulsing.append((step, zero_us))
            self._plan_pulse(step, zero_us, step.beginnings_us())
            return
        for key, value in step.changes.items():
            self.add_change(zero_us + round(step.time * 1e6), key, value)

    def add_change(self, us: float, key: str, value: Any) -> None:
        self._push(us, lambda: self._set(*_own_key(key, value)))

    def add_call(self, us: float, action: Callable[[], list[Change]]) -> None:
        """Calls `action` then. It returns the changes that it makes. No cancelling drops it."""
        self._push(us, action, _CALL)

    def pop(self) -> list[Change]:
        """The changes that are due at `next_us`, or some of them."""
        action = heapq.heappop(self._queue)[-1]
        self.next_us = self._queue[0][0] if self._queue else math.inf
        return action()

    def resting(self, key: str) -> Any:
        """What a key is between pulses."""
        return self._resting[key] if key in self._held else self._read(key)

    def pulses(self, us: float, begun: bool = False) -> list[Step]:
        """The steps with a pulse that is on at this time, or still to come; or only those that have `begun` before."""
        self._pulsing = [
            (step, zero_us)
            for step, zero_us in self._pulsing
            if us < zero_us + (step.until if step.every and step.until == math.inf else step.settled) * 1e6
        ]
        return [step for step, zero_us in self._pulsing if not begun or zero_us + step.time * 1e6 < us]

    def cancel_pulses(self, plain_steps_too: bool = False) -> list[Change]:
        self._pulsing.clear()
        dropped = (_PULSE, _PLAIN) if plain_steps_too else (_PULSE,)
        self._queue = sorted(entry for entry in self._queue if entry[2] not in dropped)
        self.next_us = self._queue[0][0] if self._queue else math.inf
        held, self._held = self._held, {}
        return [(key, self._resting[key]) for key in held]

    def _set(self, key: str, value: Any) -> list[Change]:
        if key == "fault":  # none: what is broken only by a pulse stays so until that ends
            pulsed = [name for name in self._held if name.startswith("fault.")]
            self._resting |= dict.fromkeys(pulsed, False)
            return [(key, value), *((name, True) for name in pulsed)]
        self._resting[key] = value
        return [] if key in self._held else [(key, value)]

    def _plan_pulse(self, step: Step, zero_us: float, beginnings: Iterator[int]) -> None:
        def begin(us: float) -> list[Change]:
            pulse, changes = next(self._order), [_own_key(*change) for change in step.changes.items()]
            for key, value in changes:
                self._resting[key] = self.resting(key)
                self._held.setdefault(key, {})[pulse] = value
            self._push(us + round((step.length or 0.0) * 1e6), lambda: self._end(pulse), _PULSE)
            self._plan_pulse(step, zero_us, beginnings)
            return changes

        if (micros := next(beginnings, None)) is not None:
            self._push(zero_us + micros, lambda: begin(zero_us + micros), _PULSE)

    def _end(self, pulse: int) -> list[Change]:
        changes = []
        for key, pulses in list(self._held.items()):
            if pulse in pulses:
                del pulses[pulse]
                changes.append((key, next(reversed(pulses.values()), self._resting[key])))
            if not pulses:
                del self._held[key]
        return changes


def _own_key(key: str, value: Any) -> Change:
    return (f"fault.{value}", True) if key == "fault" and value != "none" else (key, value)
