"""When a scenario's run ends, if nothing stops it."""

import math
import warnings
from collections.abc import Iterable

from chargebench.chips.events import Event
from chargebench.errors import BenchWarning, InputError
from chargebench.sim.scenario import Scenario

MOST_EVENTS = 200_000
_DONE_HOLDS_S = 0.03  # by then the bench has told `done` from `no_battery`
_STILL_S = 60.0  # with no duration, a run that cannot end by itself ends this long after its last change
_STILL_EMULATED_S = 3.0
_COOLING_S = 3600.0  # of the cell's own time, in which it reaches the temperature of its surroundings
_CHARGING = ("trickle", "cc", "cv")


class Ending:
    """Follows the state of the scenario's first chip."""

    def __init__(self, scenario: Scenario, emulated: bool) -> None:
        self._scenario = scenario
        self.last_step_s = max((step.settled for step in scenario.steps), default=0.0)
        endless = [step for step in scenario.steps if step.every and step.until == math.inf]
        self._pulsed_load = any(step.changes.get("load") for step in endless)
        self._still_s = max([_STILL_EMULATED_S if emulated else _STILL_S, *(2 * (step.every or 0) for step in endless)])
        self.state, self._state_since, self._events = "", 0.0, 0

    def take(self, events: Iterable[Event]) -> None:
        for event in events:
            self._events += 1
            if event.is_protector == (self._scenario.setup.charger is None) and event.state != self.state:
                self.state, self._state_since = event.state, event.t
            if self._events > MOST_EVENTS:
                raise InputError(
                    f"more than {MOST_EVENTS} events by {event.t:g} s, as a chip keeps cycling: shorten the duration."
                )

    def planned(self, cell: str, load: float) -> tuple[float, str]:
        """When and how the run ends, unless something changes first. `cell` and `load` are the bench's."""
        if self._scenario.duration is not None:
            return self._scenario.duration, "duration"
        since = max(self._state_since, self.last_step_s)
        if self.state == "done":
            return since + _DONE_HOLDS_S, "done"
        real_cell = self._scenario.cell.data is not None
        if real_cell and self.state in _CHARGING and cell != "absent":
            return math.inf, ""
        if real_cell and self.state == "suspended":
            return since + max(self._still_s, _COOLING_S / self._scenario.cell.speed), "duration"
        if real_cell and self.state == "normal" and (load or self._pulsed_load):
            return math.inf, ""
        return (since if real_cell and cell == "connected" else self.last_step_s) + self._still_s, "duration"

    def warn_if_cut_short(self, end: str) -> None:
        if end == "duration" and self._scenario.duration is None:
            message = f"the run could not end by itself, so it was ended in {self.state}: give it a duration."
            warnings.warn(message, BenchWarning, stacklevel=1)
