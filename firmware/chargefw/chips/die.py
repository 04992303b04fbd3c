"""The temperature that the real chip's die would have: ambient, plus theta_ja × power through a first-order lag."""

from math import exp, log

from chargefw.chips.figures import INFINITY

_HYSTERESIS_C = 0.25  # a charger's die stops being hot this far under its limit
# A charger that is folding back counts as holding its limit while it dissipates at least this share of the power that
# would. The shortfall is only the error of the meters.
_HOLDING_SHARE = 0.97


class Die:
    """`hot` sets at die_limit. In a chip that shuts down, it clears at die_release.

    A chip with no die_release folds its current back instead, which holds the die at the limit.
    """

    def __init__(self) -> None:
        self.rise = 0.0  # over ambient, in degrees
        self.ambient = 25.0
        self.watts = 0.0
        self.hot = False
        self.forced: float | None = None  # a temperature that FORCe:DIE holds it at
        self.folding = True  # false while a hot charger is known to give all the current that it is set to

    def tune(self, values: dict[str, float]) -> None:
        self._theta = values["theta_ja"]
        self._lag = values.get("die_lag", 1.0)
        self._limit = values.get("die_limit", INFINITY)
        self.holds = "die_release" not in values
        self._release = values.get("die_release", self._limit - _HYSTERESIS_C)

    @property
    def celsius(self) -> float:
        return self.ambient + self.rise if self.forced is None else self.forced

    def can_overheat(self, ambient: float, watts: float) -> bool:
        return ambient + self._theta * watts >= self._limit

    def allowed_watts(self, ambient: float) -> float:
        """The power that holds the die at its limit. `ambient` may be a NumPy array."""
        room = self._limit - ambient if self.forced is None or self.forced <= self._limit else 0
        return (room + abs(room)) / 2 / max(self._theta, 1e-6)  # max(room, 0), in a form that arrays allow

    def _target(self) -> float:
        """The rise at which the die would settle."""
        target, share = self._theta * self.watts, _HOLDING_SHARE if self.folding else 1
        if self.hot and self.holds and target >= share * (self._limit - self.ambient):
            return max(0.0, self._limit - self.ambient)
        return target

    def seconds_to_flip(self) -> float:
        """How long until `hot` changes, at the present power and ambient."""
        edge = self._release if self.hot else self._limit
        sign = -1 if self.hot else 1
        now, settled = self.celsius, self.ambient + self._target()
        if sign * (now - edge) >= 0 and (now < self._limit or not self.hot):
            return 0.0
        if self.forced is not None or sign * (settled - edge) <= 0:
            return INFINITY
        return max(1e-6, self._lag * log((now - settled) / (edge - settled)))

    def advance(self, seconds: float) -> float:
        """Lets time pass, but stops early if `hot` changes. Returns the seconds then left, or -1 if it did not."""
        until = self.seconds_to_flip()
        target = self._target()
        self.rise = target + (self.rise - target) * exp(-min(seconds, until) / self._lag)
        if until > seconds:
            return -1.0
        self.hot = not self.hot
        return seconds - until

    def run(self, seconds: float, ambient: float, watts: float) -> None:
        self.ambient, self.watts = ambient, watts
        while seconds >= 0:
            seconds = self.advance(seconds)
