"""Puts hazards.GUARDS, which cannot wait for the main loop, into the tick's comparator table."""

import board
import wiring

from chargefw import signals as s
from chargefw.drive.supply import BACK_FEED_UA
from chargefw.engine import tick
from chargefw.safety.hazards import GUARDS, OVER
from chargefw.sense.envelope import Envelope

# How far over the float voltage a working board can read, for each cell: before the trims have settled, and after.
UNTRIMMED_MARGIN_V, TRIMMED_MARGIN_V = 0.046, 0.020
_CURRENT_MARGIN_A = max(0.02, 2 * wiring.CURRENT_ERROR[0])  # the current channel's offset, and a trim that adds to it
# With this much across it, the pass transistor is surely regulating. It exceeds the errors of the VCC and BAT channels.
_REGULATING_V = 0.1


def tune(ticker: tick.Tick, float_uv: int, cells: int, vcc_max: float, trimmed: bool) -> dict[str, float]:
    """Sets or updates the guards. Returns their limits, under the names that GUARDS uses."""
    levels = {
        "vcc_max": vcc_max,
        "surplus": _CURRENT_MARGIN_A,
        "bat_max": float_uv / 1e6 + (TRIMMED_MARGIN_V if trimmed else UNTRIMMED_MARGIN_V) * cells,
        "back_feed": BACK_FEED_UA / 1e6 * cells,
    }
    # What the board's own power path can drop, beyond the chip's on-resistance, with the pass transistor fully on.
    path_v = board.PATH_DROP_V + max(0, board.PATH_OHM - ticker.signals[s.R_ON] / 1024) * board.CURRENT_MAX_A[cells > 1]
    ticker.signals[s.REGULATING] = round((path_v + _REGULATING_V) * 1e6)
    for n, row in enumerate(GUARDS):
        ticker.set_guard_fault(n, row.fault)
        put, limit = ticker.table.above if row.side == OVER else ticker.table.below, levels.get(row.limit, row.limit)
        put(tick.GUARDS, 1 << n, row.signal, limit * 1e6, None, row.fill_ms * 1000, row.drain)
    return levels


def peak(signal: int, envelope: Envelope, limit_ua: int) -> int:
    """The worst that a guard's signal has been in the last two cycles. `limit_ua` is the stage's current limit."""
    if signal == s.CURRENT:
        return envelope.low[s.CURRENT]
    if signal == s.OVER_BAND:
        return envelope.high[s.CURRENT] - limit_ua - (limit_ua >> 3)
    return envelope.high[s.BAT if signal == s.FED_BAT else signal]
