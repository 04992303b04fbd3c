"""Which changes of the bench need the firmware's main loop to be followed, cycle by cycle, for a while after them.

A load profile or a train of pulses brings the same conditions thousands of times. They are followed while they are new.
"""

import math
from typing import Any

from chargebench.scenarios.product import Power
from chargebench.sim.world import World

_NEAR = {  # a value this near to one that has been followed is nothing new
    "load": 0.005,
    "load_watts": 0.02,
    "vcc_load": 0.005,
    "vcc_limit": 0.005,
    "vcc": 0.01,
    "source_resistance": 0.01,
    "lead_resistance": 0.005,
    "cell_voltage": 0.002,
    "ambient": 0.5,
    "ce": 0,
}
_AGAIN_US = 60e6  # they are followed this often, however familiar
_NEW_HIGH_V = 0.005
_MATCHED_V = 0.02  # cells further apart are judged one by one, which takes several cycles


class Watch:
    def __init__(self, world: World) -> None:
        self._world = world
        self._ranges: dict[str, tuple[float, float]] = {}  # of each key, as far as it has been followed
        self._last_us = self._highest_v = -math.inf

    def forget(self) -> None:
        self._ranges.clear()

    def is_news(self, key: str, value: Any) -> bool:
        """Takes note of a change that has just been made."""
        world, circuit = self._world, self._world.circuit
        if isinstance(value, Power):
            key, value = "load_watts", value.watts
        closed = not circuit.through_protector or (circuit.charge_on and circuit.discharge_on)
        plain = closed and world.bench["cell"] == "connected" and not world.faults  # the cell holds BAT: nothing drifts
        if not (plain and key in _NEAR and isinstance(value, int | float)):
            self.forget()
            return True
        low, high = self._ranges.get(key, (math.inf, -math.inf))
        if (
            low - _NEAR[key] <= value <= high + _NEAR[key]
            and world.us < self._last_us + _AGAIN_US
            and world.highest_v < self._highest_v + _NEW_HIGH_V
            and max(world.cell_volts) - min(world.cell_volts) < _MATCHED_V
        ):
            return False
        self._ranges[key] = (min(low, value), max(high, value))
        self._last_us, self._highest_v = world.us, world.highest_v
        return True
