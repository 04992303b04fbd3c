"""A scenario's [[at]] steps."""

import itertools
import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from chargebench.errors import InputError
from chargebench.scenarios.faults import MCU_FAULTS
from chargebench.scenarios.key_table import KEYS, TIMING, names

TIMING_KEYS = names(TIMING)
_FOR_GOOD = (*MCU_FAULTS, "none")  # faults that cannot be taken back


@dataclass(frozen=True)
class Step:
    """With a `length` it is a pulse: its changes hold that long. With `every` too, it begins again up to `until`."""

    time: float
    changes: dict[str, Any]
    length: float | None = None
    every: float | None = None
    until: float = math.inf

    @property
    def settled(self) -> float:
        """When it has done all that is new: at its last edge, or for an endless train, after the first pulse."""
        last = self.until if self.every and self.until != math.inf else self.time
        return last + (self.length or 0.0)

    def beginnings_us(self) -> Iterator[int]:
        """Each is rounded on its own, so that no error builds up."""
        for number in itertools.count() if self.every else (0,):
            micros = round((self.time + number * (self.every or 0.0)) * 1e6)
            if micros > self.until * 1e6 + 0.5:
                return
            yield micros


def parse_step(table: Mapping[str, Any], parse_change: Callable[[str, Any], Any]) -> Step:
    changes = {key: parse_change(key, value) for key, value in table.items() if key not in TIMING_KEYS}
    if "time" not in table:
        raise InputError('it needs a time, such as time = "10min".')
    times = {key: KEYS[key].parse(table[key]) for key in TIMING_KEYS if key in table}
    step = Step(times["time"], changes, times.get("for"), times.get("every"), times.get("until", math.inf))
    if step.every and not step.length:
        raise InputError('a step that repeats needs the time for which it holds, such as for = "10ms".')
    if step.every and step.length and step.length >= step.every:
        raise InputError("`for` must be shorter than `every`, which counts from one pulse's start to the next.")
    if "until" in times and not step.every:
        raise InputError("`until` ends a step that repeats: add `every`, or for one pulse, give only `for`.")
    if step.until < step.time:
        raise InputError("`until` is before `time`. It is a time in the run, not a length.")
    if step.length and changes.get("fault") in _FOR_GOOD:
        raise InputError(f"fault {changes['fault']} cannot be taken back, so it takes no `for`.")
    return step
