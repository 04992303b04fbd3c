"""How fast a simulated bench's time passes, and so how often its board takes a sample."""

import bisect
import math
import time

from chargebench.client import Bench, Sample, Simulation
from chargebench.sim.scenario import Scenario

PACES = (1, 3, 10, 30, 100, 300, 1000)  # times real time
AUTOMATIC, AS_SERVED = "auto", "served"  # the speed knob's other choices
_SAMPLES = 10  # for each of our seconds, however many of the board's that is
_CHARGE_S = 30.0  # at the automatic speed, a whole charge takes about this long at most
_MEASURE_S = 1.0
_HEADROOM = 4  # over one step of PACES, so that a pace which is kept can rise
_CHARGING = ("set", "trickle")  # of the currents that a state can ask for
_FLOWING_A = 0.02


def _at_most(pace: float) -> int:
    return max(step for step in PACES if step <= max(1, pace))


def present(simulation: Simulation) -> float:
    """The pace that a bench has now. The simulator tells it only in return for a new one."""
    times = simulation.pace(1)
    simulation.pace(times)
    return times


def choices(served: float | None) -> tuple[dict[str, str], str]:
    """The speed knob's options, and its first value. `served` is the pace of a bench that another program serves."""
    faster = {str(times): f"{times} ×" for times in PACES[1:]}
    options = {AUTOMATIC: "automatic", "1": "real time"} | faster
    if served is None:
        return options, AUTOMATIC
    if f"{served:g}" in faster:
        return options, f"{served:g}"
    return {AS_SERVED: f"{served:g} ×, as served"} | options, AS_SERVED


def automatic(scenario: Scenario, row: Sample, connected: bool) -> int:
    """Fast while the cell fills or empties and between a scenario's steps, and real time at each step."""
    charger, cell = scenario.setup.charger, scenario.cell
    done = bisect.bisect(scenario.steps, row.t, key=lambda step: step.time)
    ahead = [step.time - row.t for step in scenario.steps[done : done + 1]]
    states = charger.chip.logic.states if charger else ()
    is_charging = any(state.name == row.state and state.current in _CHARGING for state in states)
    moving = cell.data and connected and (is_charging or abs(row.amperes) > _FLOWING_A)
    if not (moving or ahead or scenario.duration):
        return 1
    amperes = max(0.01, charger.i_set if charger else abs(row.amperes))
    charge_s = 3600 * 1.3 * cell.capacity_ah / amperes / cell.speed  # constant voltage adds about 30 %
    whole_s = scenario.duration or max([charge_s, *ahead])
    ahead += [scenario.duration - row.t] if scenario.duration else []
    wanted = next((pace for pace in PACES if pace * _CHARGE_S >= whole_s), PACES[-1])
    return _at_most(min([wanted, *(2 * seconds for seconds in ahead)]))


class Pace:
    """A pace that the computer cannot keep is lowered, or the samples would come too seldom to watch."""

    def __init__(self, bench: Bench, simulation: Simulation) -> None:
        self._bench, self._simulation = bench, simulation
        self.times: int | None = None  # None until the first hold()
        self.achieved = math.inf
        self._wanted, self._measured_at, self._measured_t = 0, 0.0, 0.0

    def hold(self, wanted: int, t: float) -> None:
        """Call it often, with the time in the run."""
        now = time.monotonic()
        if wanted > self._wanted:
            self.achieved, self._measured_at, self._measured_t = math.inf, now, t
        elif now >= self._measured_at + _MEASURE_S:
            self.achieved = (t - self._measured_t) / (now - self._measured_at)
            self._measured_at, self._measured_t = now, t
        self._wanted = wanted
        if (times := _at_most(min(wanted, _HEADROOM * self.achieved))) != self.times:
            self._simulation.pace(1)  # a high pace with a short interval would overrun the board's ring
            self._bench.write(f"BENC:SET interval,{times / _SAMPLES:g}")
            self._simulation.pace(times)
            self.times = times
