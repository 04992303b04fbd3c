"""Turns the current down where the supply, not the chip, is the limit.

A weak source makes a real chip hunt in and out of lockout faster than its lamps show. Here a repeated lockout
lowers CEILING, in the tick. If the lockout ends as soon as the load does, this holds VCC in the middle of the
hysteresis instead. A source too weak even for the stage's own gate drive is left to rest between tries.
With the supply unplugged, the cell holds VCC up through the stage, so a short rest lets the chip fall asleep.
A pass resistance above the board's own is made here too.
"""

import board

from chargefw import signals as s
from chargefw.chips import charger
from chargefw.drive.lockout import BOUNCE_US, BOUNCES, LEAST_UA, UNLOADED_VCC
from chargefw.portable import ptr32

BACK_FEED_UA = -50_000  # for each cell: by then the chip should be asleep
_AMPLE_UV = 500_000  # with this much margin, the source has recovered
_MOST_PICOWATTS = getattr(board, "PASS_MAX_W", 1e3) * 1e12  # for a board with no thermistor on its pass device
_MOST_BOUNCES = 12  # before a rest
_BACKWARDS_UA, _UNPLUGGED_REST_MS = -5000, 100
_FIRST_REST_MS, _LONGEST_REST_MS = 5000, 320_000


class Supply:
    def __init__(self, signals: ptr32, lockout: ptr32, cells: int) -> None:
        self._signals, self._lockout, self._cells = signals, lockout, cells
        self._most = self._written = s.NO_LIMIT
        self._off_since = -1
        self.sagging = False
        self._calm_bounces = 0  # their count when the hunting began
        self._resting_ms, self._rest_ms = 0, _FIRST_REST_MS
        self._tripped_ua = s.NO_LIMIT  # the ceiling at which the source last gave way

    def cap(self, microamperes: int) -> None:
        """Sets the most that the cell and the board may be given."""
        self._most = microamperes
        self._write(min(microamperes, self._written) if self.sagging else microamperes)

    def _write(self, microamperes: float) -> bool:
        before = self._signals[s.CEILING]
        self._written = 0 if self._resting_ms else max(LEAST_UA, min(self._most, round(microamperes)))
        self._signals[s.CEILING] = self._written
        return abs(self._written - before) > 300

    def poll(self, state: int, now_us: int) -> bool:
        """`state` is the charger's. Returns whether the stage must be driven again."""
        bounces = self._lockout[BOUNCES]
        if not self.sagging:
            self._calm_bounces = bounces
        elif abs(bounces - self._calm_bounces) > _MOST_BOUNCES:
            self._calm_bounces = bounces
            self._tripped_ua = s.NO_LIMIT
            self._resting_ms, self._rest_ms = self._rest_ms, min(2 * self._rest_ms, _LONGEST_REST_MS)
        rest_begins = bool(self._resting_ms and self._signals[s.CEILING])
        if rest_begins:
            self._write(0)
        if state < charger.SLEEP:
            self._off_since = -1
            if self._signals[s.CEILING] < self._written:
                self._tripped_ua = self._written if self.sagging else s.NO_LIMIT
                self.sagging, self._written = True, self._signals[s.CEILING]
        elif self._off_since < 0:
            self._off_since = now_us
        elif (now_us - self._off_since) & s.TOTAL_MASK > BOUNCE_US:
            self.sagging, self._resting_ms, self._rest_ms = False, 0, _FIRST_REST_MS
            self._write(self._most)
        return rest_begins

    def cycle(self, state: int, values: dict[str, float], now: ptr32, elapsed_ms: int) -> bool:
        """Moves CEILING from one tick's signals. Returns whether the stage must be driven again."""
        current, ceiling = max(LEAST_UA, now[s.CURRENT]), self._most
        if state >= charger.SLEEP:
            return False
        if self._resting_ms:
            self._resting_ms = max(0, self._resting_ms - elapsed_ms)
            return self._write(0)
        if BACK_FEED_UA * self._cells < now[s.CURRENT] < _BACKWARDS_UA and not board.PATH_DROP_V:  # no diode
            self._resting_ms = _UNPLUGGED_REST_MS
            return self._write(0)
        if self.sagging:
            source_ohm = max(0, self._lockout[UNLOADED_VCC] - now[s.VCC]) / current + board.PATH_OHM
            margin = min(
                now[s.VCC] - (values["v_uvlo"] - values["v_uvlo_hyst"] / 2) * 1e6,
                now[s.HEADROOM] - (values["v_sleep"] + values["v_wake"]) * 0.5e6,
            )
            ceiling = min(current + 0.8 * margin / source_ohm, 2 * now[s.CEILING] + 2000)
            if margin < _AMPLE_UV:
                ceiling = min(ceiling, self._tripped_ua * 7 // 8)
            self.sagging = ceiling < now[s.ASKED] * 1.2
        ceiling = ceiling if self.sagging else self._most
        if values["r_on"] > board.PATH_OHM * 1.1 + board.PATH_DROP_V / board.CURRENT_MAX_A[0]:
            ceiling = min(ceiling, (current + now[s.HEADROOM] / values["r_on"]) / 2)
        return self._write(min(ceiling, _MOST_PICOWATTS / max(1, now[s.HEADROOM])))
