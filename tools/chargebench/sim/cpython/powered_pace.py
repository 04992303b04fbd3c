"""How many ticks may be skipped while a power stage plays the virtual cell on BAT.

The ADC's noise then keeps the signals from ever standing still. So every tick is run for a while after each cause of
change, until the loop through the stage and the product has settled.
"""

from typing import Any

from chargebench.sim.cpython.pace import TICK_US
from chargebench.sim.cpython.virtual_pace import CYCLE_US, VirtualPace
from chargebench.sim.world import World
from chargefw import signals as s
from chargefw.engine.comparators import TIME_MASK

_SETTLED_LAGS = 9  # time constants of the loop
_FILTER_US = 400  # for each ohm of the cell, as in the firmware
_MOVED_UV = 3000  # in one step. The virtual BAT's noise is less
_OFF_LEVEL_V = 0.005
_DRIFTING_US = 2000  # the step while BAT is over its level, and so sinks by itself
_RESTING_V = 0.05
_TRIMMING_US = 400_000  # after a sudden change, no cycle of the main loop is skipped for this long


class PoweredPace(VirtualPace):
    def __init__(self, world: World) -> None:
        super().__init__()
        self._world = world
        self._causes: object = None
        self._settled_us = self._trimmed_us = 0.0
        self._bat_uv = self._disturbances = 0

    def longest(self, run: Any, run_us: int) -> float:
        step, circuit, bat = super().longest(run, run_us), self._world.circuit, self._world.point.bat
        if bat > max(circuit.limit_v + _OFF_LEVEL_V, _RESTING_V):
            step = min(step, _DRIFTING_US)
        if self._world.disturbances != self._disturbances:
            self._disturbances, self._trimmed_us = self._world.disturbances, self._world.us + _TRIMMING_US
        if self._may_rest(run) and step > CYCLE_US and self._world.us > self._trimmed_us:
            return step
        to_the_cycle = CYCLE_US - (run_us - 1000 * run.elapsed_ms)
        return min(step, to_the_cycle, run.watch.due_us - ((run_us - run.proved_us) & TIME_MASK))

    def skip(self, run: Any, micros: int) -> None:
        """The firmware's test for a real cell would have passed all through a long, quiet step. So it is not due."""
        if micros > CYCLE_US and self._may_rest(run):
            run.proved_us = (run.proved_us + micros) & TIME_MASK

    def _may_rest(self, run: Any) -> bool:
        world = self._world
        is_alone = world.bench["cell"] == "absent" and not world.faults and world.circuit.load_a >= 0
        return is_alone and not run.watch.offset_v

    def _is_moving(self, run: Any) -> bool:
        world, signals = self._world, run.signals
        causes = (world.disturbances, run.watch.offset_v, run.tick.events.total, *self._causes_in(run))
        has_moved, self._bat_uv = abs(signals[s.BAT] - self._bat_uv) > _MOVED_UV, signals[s.BAT]
        is_held_down = world.point.bat < world.circuit.limit_v - _OFF_LEVEL_V
        if causes != self._causes or self._seen is None or has_moved or is_held_down:
            self._causes = self._seen = causes
            farads = world.circuit.farad + world.circuit.product_farad
            lag_us = TICK_US + run.terminal.cell_ohm * (_FILTER_US + farads * 1e6)
            self._settled_us = world.us + _SETTLED_LAGS * lag_us
        return world.us < self._settled_us or bool(run.watch.offset_v)  # the tick eases each of the watch's steps in
