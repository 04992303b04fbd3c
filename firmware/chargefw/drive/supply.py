"""Lowers the stage's current where the supply or the board, and not the chip, is what limits it.

It does so through the CEILING signal, in these cases:

- A weak source sags under the load. A real chip then goes in and out of lockout, faster than its lamps can show. Here
  a repeated lockout lowers the ceiling, in the tick (lockout.py). This module then adjusts the ceiling to hold VCC in
  the middle of the lockout's hysteresis.
- A source has a current limit, so VCC gives no warning before it collapses. The ceiling then stays just under the
  current at which it did, and more is tried now and then.
- A source is too weak even for the stage's own gate drive. The stage then rests between tries, for longer each time.
- The supply is unplugged, and the cell holds VCC up backwards through the stage. A short rest lets VCC fall, so that
  the chip goes to sleep.
- The chip's on-resistance is higher than the board's, so the board must imitate it.
- The pass transistor has no thermistor, so its power must be limited.
"""

from chargefw import signals as s
from chargefw.chips import charger
from chargefw.drive.lockout import BOUNCE_US, BOUNCES, LEAST_UA, UNLOADED_VCC
from chargefw.portable import ptr32

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_STOPPED_STATES = (charger.SLEEP, charger.UVLO, charger.SHUTDOWN, charger.SUSPENDED)

# A backward current between these two means an unplugged supply. A larger one is a fault: the chip should be asleep.
_UNPLUGGED_UA, BACK_FEED_UA = -5000, -50_000  # the second is for each cell
_UNPLUGGED_REST_MS = 100
_RECOVERED_UV = 500_000  # with VCC this far from lockout, the source may be tried at a current that it failed before
_RETRY_MS = 10_000  # a source that has collapsed is given no more for this long, unless VCC shows what it can give
_MOST_BOUNCES = 12  # after this many lockouts caused by the stage's own load, it rests
_FIRST_REST_MS, _LONGEST_REST_MS = 5000, 320_000
_NOTICEABLE_UA = 300  # a smaller change of the ceiling is not worth driving the stage again


class Supply:
    """`path` has the power path's figures, under the names that a board.py gives them."""

    def __init__(self, signals: ptr32, lockout: ptr32, cells: int, path: "Any") -> None:
        self._signals, self._lockout, self._cells, self._path = signals, lockout, cells, path
        self._most_picowatts = getattr(path, "PASS_MAX_W", 1e6) * 1e12  # microvolts times microamperes
        self._most_ua = s.NO_LIMIT
        self._written_ua = s.NO_LIMIT  # the ceiling as this last set it. The tick may have lowered it since
        self._failed_ua = s.NO_LIMIT  # the ceiling at which the source last gave way
        self._collapsed_ua = self._retry_in_ms = 0  # the current that flowed then, and how long that still holds
        self._stopped_since_us = -1  # or -1 while the chip is not stopped
        self._sagging = False
        self._has_room = False  # VCC was far from lockout at the last cycle
        self._bounces_before = 0  # their count when the source began to sag, or at the last rest
        self._rest_left_ms, self._next_rest_ms = 0, _FIRST_REST_MS

    def cap(self, microamperes: int) -> None:
        """Sets the most that the cell and the board may be given."""
        self._most_ua = microamperes
        self._write(min(microamperes, self._written_ua) if self._sagging else microamperes)

    def poll(self, state: int, now_us: int) -> bool:
        """Call it in every turn, with the charger's state. Returns whether the stage must be driven again."""
        bounces = self._lockout[BOUNCES]
        if not self._sagging:
            self._bounces_before = bounces
        elif abs(bounces - self._bounces_before) > _MOST_BOUNCES:
            self._bounces_before, self._failed_ua = bounces, s.NO_LIMIT
            self._rest_left_ms, self._next_rest_ms = self._next_rest_ms, min(2 * self._next_rest_ms, _LONGEST_REST_MS)
        rest_begins = bool(self._rest_left_ms and self._signals[s.CEILING])
        if rest_begins:
            self._write(0)
        if state in _STOPPED_STATES:
            self._follow_stop(now_us)
        else:
            self._stopped_since_us = -1
            if self._signals[s.CEILING] < self._written_ua:  # the tick has lowered it
                self._failed_ua = self._written_ua if self._sagging else s.NO_LIMIT
                self._sagging, self._written_ua = True, self._signals[s.CEILING]
                # lockout.began() has set the ceiling to 5/8 of the current that flowed, so that current is 8/5 of it.
                self._collapsed_ua, self._retry_in_ms = self._written_ua * 8 // 5, _RETRY_MS
        return rest_begins

    def cycle(self, state: int, values: dict[str, float], now: ptr32, elapsed_ms: int) -> bool:
        """Moves the ceiling by the chip's figures and one tick's signals. Returns whether to drive the stage again."""
        if state in _STOPPED_STATES:
            return False
        if self._rest_left_ms:
            self._rest_left_ms = max(0, self._rest_left_ms - elapsed_ms)
            return self._write(0)
        if 0 < self._retry_in_ms <= elapsed_ms:  # the source has held, so its earlier lockouts no longer count
            self._bounces_before = self._lockout[BOUNCES]
        self._retry_in_ms = max(0, self._retry_in_ms - elapsed_ms)
        path = self._path
        has_diode = path.PATH_DROP_V > 0
        if not has_diode and BACK_FEED_UA * self._cells < now[s.CURRENT] < _UNPLUGGED_UA:
            self._rest_left_ms = _UNPLUGGED_REST_MS
            return self._write(0)
        current_ua = max(LEAST_UA, now[s.CURRENT])
        ceiling_ua = self._follow_sag(values, now, current_ua) if self._sagging else self._most_ua
        if values["r_on"] > path.PATH_OHM * 1.1 + path.PATH_DROP_V / path.CURRENT_MAX_A[0]:
            # Go half of the way to the current that the chip's on-resistance would pass.
            ceiling_ua = min(ceiling_ua, (current_ua + now[s.HEADROOM] / values["r_on"]) / 2)
        return self._write(min(ceiling_ua, self._most_picowatts / max(1, now[s.HEADROOM])))

    def _follow_stop(self, now_us: int) -> None:
        """A stop that outlasts a bounce was not caused by the stage's load, so the source gets a fresh start."""
        if self._stopped_since_us < 0:
            self._stopped_since_us = now_us
        elif (now_us - self._stopped_since_us) & s.TOTAL_MASK > BOUNCE_US:
            self._sagging, self._rest_left_ms, self._next_rest_ms = False, 0, _FIRST_REST_MS
            self._write(self._most_ua)

    def _follow_sag(self, values: dict[str, float], now: ptr32, current_ua: int) -> float:
        """The ceiling that brings VCC to the middle of the hysteresis of lockout or of sleep, whichever is nearer."""
        source_ohm = max(0, self._lockout[UNLOADED_VCC] - now[s.VCC]) / current_ua + self._path.PATH_OHM
        margin_uv = min(
            now[s.VCC] - (values["v_uvlo"] - values["v_uvlo_hyst"] / 2) * 1e6,
            now[s.HEADROOM] - (values["v_sleep"] + values["v_wake"]) * 0.5e6,
        )
        ceiling_ua: float = min(current_ua + 0.8 * margin_uv / source_ohm, 2 * now[s.CEILING] + 2000)  # at most double
        had_room, self._has_room = self._has_room, margin_uv >= _RECOVERED_UV
        if not self._has_room:
            has_collapsed = had_room and margin_uv < 0  # though not far enough for a lockout
            self._collapsed_ua, self._retry_in_ms = current_ua, _RETRY_MS if has_collapsed else 0
            ceiling_ua = min(ceiling_ua, self._failed_ua * 7 // 8)
        elif self._retry_in_ms:
            ceiling_ua = min(ceiling_ua, self._collapsed_ua * 31 // 32)
        self._sagging = ceiling_ua < now[s.ASKED] * 1.2  # or the source can now give all that the chip asks for
        return ceiling_ua if self._sagging else self._most_ua

    def _write(self, microamperes: float) -> bool:
        """Sets the ceiling, or holds it at 0 during a rest. Returns whether it has changed noticeably."""
        before_ua = self._signals[s.CEILING]
        self._written_ua = 0 if self._rest_left_ms else max(LEAST_UA, min(self._most_ua, round(microamperes)))
        self._signals[s.CEILING] = self._written_ua
        return abs(self._written_ua - before_ua) > _NOTICEABLE_UA
