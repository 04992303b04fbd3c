"""A product that stops when its voltage falls too low, and boots again when it has recovered."""

import math
from collections.abc import Callable, Mapping
from typing import Any

_HYSTERESIS_V = 0.1  # where load_restart is left out
_CARRIES_V = 0.01  # a load with no boot time comes back only if BAT would then stay this far over the cutoff
_NEAR_V = 0.0003  # a threshold is met to within about this much
_FAILED_START_US = 1000  # how long a load that BAT cannot carry takes to pull it down to the cutoff
_HALVINGS = 8


class Brownout:
    """How much of the bench's `load` is drawn. `bench` is the world's own dictionary, so it is always up to date.

    `share` is 1 while the product runs, and 0 while it is off or booting. A start that BAT cannot carry is a short
    pulse of the share that takes BAT to the cutoff. `due_us` is when a boot, or such a pulse, ends.
    """

    def __init__(self, bench: Mapping[str, Any]) -> None:
        self._bench = bench
        self.share, self.due_us = 1.0, math.inf
        self.stopped_us = 0.0  # when it last ran
        self._start_failed = False
        self._short_v = 0.0  # how far BAT has to rise before a product that is off can boot

    @property
    def cutoff_v(self) -> float:
        return float(self._bench["load_cutoff"])

    @property
    def restart_v(self) -> float:
        return max(self._bench["load_restart"] or self.cutoff_v + _HYSTERESIS_V, self.cutoff_v)

    @property
    def is_on(self) -> bool:
        return self.share == 1

    @property
    def is_down(self) -> bool:
        """Whether it is off, or boots in vain."""
        return not self.is_on and (self.due_us == math.inf or self._start_failed)

    def run(self) -> None:
        self.share, self.due_us, self._start_failed = 1.0, math.inf, False

    def stop(self, us: float) -> None:
        self.stopped_us = us if self.is_on else self.stopped_us
        self.share, self.due_us = 0.0, math.inf

    def follow_while_off(self, us: float, bat: float, bat_under: Callable[[float], float]) -> None:
        """Begins or ends a boot. `bat_under` gives what BAT would be under a share of the load."""
        if self.due_us == math.inf:
            boot_us, self._short_v = self._bench["load_boot"] * 1e6, self.restart_v - bat
            if not boot_us:  # it would otherwise start and stop at every step
                self._short_v = max(self._short_v, self.cutoff_v + _CARRIES_V - bat_under(1))
            if self._short_v <= 0:
                self.due_us = us + max(1, boot_us)
        elif bat < self.cutoff_v:
            self.stop(us)
        elif us >= self.due_us and bat_under(1) >= self.cutoff_v:
            self.run()
        elif us >= self.due_us:
            self.share, self._start_failed = self._most_share(bat_under), True
            self.due_us = us + _FAILED_START_US if self.share else math.inf

    def _most_share(self, bat_under: Callable[[float], float]) -> float:
        share = 0.0
        for more in (0.5**n for n in range(1, _HALVINGS + 1)):
            share += more if bat_under(share + more) >= self.cutoff_v + _NEAR_V else 0.0
        return share

    def micros_to_change(self, bat: float, volts_per_s: float) -> float:
        """How long BAT can go on at this slope unwatched: half way to the threshold that it is nearing."""
        if self.is_on and volts_per_s < 0:
            distance = bat - self.cutoff_v
        elif not self.share and self.due_us == math.inf and volts_per_s > 0:
            distance = self._short_v
        else:
            return math.inf
        return max(distance / 2, _NEAR_V) * 1e6 / abs(volts_per_s)
