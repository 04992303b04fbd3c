"""What the supervisor adds for a pack with taps. Only such a run loads this."""

from chargefw import faults
from chargefw.safety.hazards import MOST_SPREAD_V
from chargefw.sense.meters import Meters
from chargefw.sense.presence import Presence
from chargefw.sense.taps import Taps

_UNEQUAL_V = 0.1  # cells this far apart are judged even with the stage off
_LIVE_V = 1.0  # a cell that shows less is shorted, or behind an open tap
_CELL_ERROR_V = 0.015  # the cells' converter can read this low. Equal cells need none of it, as float holds them
_TWO_CELLS = 1.5  # times one. Behind an open tap, the next cell shows the missing one's voltage too


class Pack:
    def __init__(self, meters: Meters, presence: Presence) -> None:
        self._meters, self._presence, self.taps = meters, presence, Taps(meters)
        self._unequal = False

    def cycle(self) -> None:
        self.taps.cycle(self._unequal)

    def measure(self, peaks: list[float], readings: dict[str, float], levels: dict[str, float]) -> None:
        spread = max(peaks) - min(peaks)
        self._unequal = spread > _UNEQUAL_V
        readings.update(spread=spread, highest_cell=max(peaks), highest=max(peaks), missed=self.taps.missed)
        readings["unequal"] = (readings["on"] or self._unequal) and min(peaks) > _LIVE_V
        readings["disagreement"] = max(readings["disagreement"], self.taps.disagreement())
        most = levels["v_max"] - min(_CELL_ERROR_V, spread / 4)
        levels.update(cell_max=most, cell_peak=most + _CELL_ERROR_V)

    def cause(self, fault: int, peaks: list[float], was_healthy: bool) -> int:
        """Some faults have several causes, which one more look tells apart."""
        if fault in (faults.TAP, faults.V_MAX, faults.CELL_SHORT):
            if self._meters.read_cell(2) > _LIVE_V and not self._presence.holds():
                return faults.PACK_OPEN
            low, middle, high = sorted(peaks)
            if fault == faults.TAP and was_healthy and abs(low) < _LIVE_V and high < _TWO_CELLS * middle:
                return faults.CELL_SHORT
            if fault == faults.V_MAX and high - low > MOST_SPREAD_V:
                return faults.TAP  # the graver finding
        if fault == faults.ADC and self.taps.disagreement() > 1 and self._presence.glimpses(cell=False):
            return faults.CONTACT
        return fault
