"""What holds a charger's current under its set value: the supply, dropout, heat or the board."""

import math
from typing import Any

from chargebench.chips import Part
from chargebench.chips.events import Event
from chargebench.chips.samples import Sample
from chargebench.logs.notes import show
from chargebench.runs.explain.finding import NOTHING, Finding, amps

_SHORT_SHARE, _RECOVERED_SHARE = 0.97, 0.985  # of the set current
_AT_FLOAT_SHARE = 0.999  # of the float voltage: from here up, it is the voltage limit that lowers the current
_PATH_TOLERANCE, _HEADROOM_ERROR_V = 1.2, 0.04  # of a pass device that is fully on; the second is for each cell
_SAG_V = 0.1
_NEAR_LOCKOUT_V = 0.1
_AT_A_CAP_SHARE = 0.95
_IDLE_A = 0.005  # under this, VCC is that of the unloaded supply
_LOCKED_OUT = ("sleep", "uvlo")
_BOUNCE_S = 0.0025  # a lockout that ends this soon was caused by the charger's own current
_HUNT_LASTS_S = 2.0  # a full current this long after a bounce shows that the supply has recovered


class Shortfall:
    """`board` has the constants of the board whose stage gives the current. It is None with a virtual cell."""

    def __init__(self, board: Any) -> None:
        self._board = board
        self.unloaded_vcc = 0.0
        self.supply_limit_a = math.inf  # where the simulator has told it
        self._locked_t = self._bounced_t = -math.inf

    def take_event(self, event: Event, measured: Sample | None) -> None:
        if event.state in _LOCKED_OUT:
            self._locked_t = event.t
            return
        if event.t - self._locked_t < _BOUNCE_S:
            self._bounced_t = event.t
        elif measured and measured.stage_a < _IDLE_A:
            self.unloaded_vcc = measured.vcc

    def find(self, part: Part, row: Sample, is_short: bool) -> Finding:
        """`is_short` says that the current has been found short, so that it must come further up to count as whole."""
        self.unloaded_vcc = max(self.unloaded_vcc, row.vcc)
        if row.state not in ("trickle", "cc") or row.protector_state not in ("", "normal", "overdischarge", "sleep"):
            return NOTHING
        asked = part.i_trickle if row.state == "trickle" else part.i_set
        is_whole = row.stage_a >= asked * (_RECOVERED_SHARE if is_short else _SHORT_SHARE)
        if is_whole:
            self._bounced_t = -math.inf if row.t > self._bounced_t + _HUNT_LASTS_S else self._bounced_t
            return NOTHING._replace(what=f"the set current, {amps(asked)}, flows again")
        if row.bat >= _AT_FLOAT_SHARE * part.v_float or not (found := self._cause(part, row)):
            return NOTHING
        cause, limit, detail = found
        return Finding(cause, f"{limit} to {amps(row.stage_a)} of the {amps(asked)} set: {detail}", row.stage_a)

    def _cause(self, part: Part, row: Sample) -> tuple[str, str, str] | None:
        """The cause, the start of its sentence, and what shows it."""
        board, values, headroom = self._board, part.values, row.vcc - row.bat
        chips_drop = row.stage_a * values["r_on"]
        boards_drop = board.PATH_DROP_V + row.stage_a * board.PATH_OHM if board else 0.0
        is_fully_on = headroom < _PATH_TOLERANCE * max(chips_drop, boards_drop) + _HEADROOM_ERROR_V * part.chip.cells
        is_near_lockout = row.vcc < values["v_uvlo"] + _NEAR_LOCKOUT_V
        if (is_fully_on or is_near_lockout) and row.vcc < self.unloaded_vcc - _SAG_V:
            return self._supply(f"VCC sags from {self.unloaded_vcc:.2f} V to {row.vcc:.2f} V")
        if is_fully_on and boards_drop > 1.1 * chips_drop:
            return "board", "the board limits the current", f"its path drops {boards_drop:.2f} V, more than the chip's"
        if is_fully_on:
            too_low = self.unloaded_vcc < part.v_float + values["v_sleep"]
            never = f", too low for BAT to reach {part.v_float:.2f} V, so the charge cannot end" if too_low else ""
            return "dropout", "dropout limits the current", f"VCC is only {row.vcc:.2f} V{never}"
        if row.thermal:
            return "heat", "heat limits the current", f"the die is at its thermal limit, {values['die_limit']:g} degC"
        if board and row.stage_a > _AT_A_CAP_SHARE * board.CURRENT_MAX_A[part.chip.cells > 1]:
            return "board", "the board limits the current", "it can give no more, though the chip would"
        if board and row.stage_a * headroom > _AT_A_CAP_SHARE * getattr(board, "PASS_MAX_W", math.inf):
            return (
                "board",
                "the board limits the current",
                f"its pass device takes {show(board.PASS_MAX_W, 'W')} at most",
            )
        return self._supply("under more, VCC collapses") if self._bounced_t > -math.inf else None

    def _supply(self, detail: str) -> tuple[str, str, str]:
        limit = f", with vcc_limit at {amps(self.supply_limit_a)}" if self.supply_limit_a != math.inf else ""
        return "supply", "the supply limits the current", detail + limit
