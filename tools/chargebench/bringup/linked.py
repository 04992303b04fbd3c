"""The self-test's checks of the terminals that only a wire from BAT can reach. Each is skipped without its wire."""

from functools import cached_property

from chargebench.bringup.diagnostics import EMPTY_V, Diagnostics, Reading, near
from chargebench.bringup.report import Failed, Skipped
from chargebench.bringup.stage_on import MAIN_V, StageOn
from chargebench.units import show

TERMINALS = ("SENSE_P", "SENSE_N", "TAP1", "TAP2", "CELL_N")
_FROM_THE_BOTTOM = ("SENSE_N", "TAP1", "TAP2", "SENSE_P")
_HOLD_A, _SETTLE_S = 0.02, 0.1
_SWITCHED_A, _SWITCHED_V = 0.14, 1.2
_DIODE_V = 0.3  # a body diode drops more than this, and a closed switch less


class Linked:
    def __init__(self, diagnostics: Diagnostics, stage: StageOn, rest: Reading) -> None:
        self._diagnostics, self._stage, self._rest = diagnostics, stage, rest

    @cached_property
    def _held(self) -> tuple[Reading, list[float]]:
        diagnostics = self._diagnostics
        diagnostics.hold(_HOLD_A, MAIN_V, "BLEED")
        seen = diagnostics.read_after(_SETTLE_S), diagnostics.cells()
        diagnostics.bench.stop()
        diagnostics.drain()
        return seen

    def lead(self, terminal: str) -> str:
        reading = self._held[0]
        if (volts := reading.leads[terminal]) < EMPTY_V:
            raise Skipped(f"link BAT to {terminal} to check it")
        seen = f"{show(volts, 'V')} for BAT's {show(reading.monitor_v, 'V')}"
        if not near(volts, reading.monitor_v, 0.005, 0.018):
            raise Failed(seen, terminal)
        return seen

    def cells(self) -> str:
        reading, cells = self._held
        levels = [reading.monitor_v * (reading.leads[terminal] > EMPTY_V) for terminal in _FROM_THE_BOTTOM]
        seen = ", ".join(show(round(volts, 3), "V") for volts in cells)
        for n, volts in enumerate(cells):
            if not near(volts, wanted := levels[n + 1] - levels[n], 0.005, 0.018):
                raise Failed(f"{seen}, where cell {n + 1} should have {show(wanted, 'V')}", "cells")
        return seen

    def tap_switch(self) -> str:
        """In the three-cell range, the fast converter's two PROG channels read the taps."""
        reading = self._stage.steady(MAIN_V, "THREE")
        taps = [volts * self._diagnostics.board.TAP_SCALE for volts in (reading.prog, reading.prog_drive)]
        seen = f"{' and '.join(show(volts, 'V') for volts in taps)} for BAT's {show(reading.monitor_v, 'V')}"
        if not all(near(volts, reading.monitor_v, 0.005, 0.03) for volts in taps):
            raise Failed(seen, "tap_switch")
        return seen

    def _through(self, *switches: str) -> Reading:
        return self._stage.steady(_SWITCHED_V, *switches, amperes=_SWITCHED_A)

    @cached_property
    def _closed(self) -> Reading:
        return self._through("CHARGE", "DISCHARGE")

    def switches(self) -> str:
        """The current goes as a charge does, so an open discharge switch passes it through its body diode."""
        if self._closed.monitor_i < _SWITCHED_A / 2:
            raise Skipped("link BAT to CELL_N to check them; if it is linked, the charge switch does not close")
        closed, opened = self._closed.monitor_v, self._through("CHARGE").monitor_v
        seen = f"they drop {show(closed, 'V')}, and {show(opened, 'V')} with the discharge switch open"
        if not closed < _DIODE_V < opened:
            raise Failed(seen, "discharge_open" if closed >= _DIODE_V else "discharge_shorted")
        return seen

    def shunt(self) -> str:
        amperes = self._closed.cell_current - self._rest.cell_current
        seen = f"{show(amperes, 'A')}, and {show(self._closed.monitor_i, 'A')} by the monitor"
        if not near(amperes, self._closed.monitor_i, 0.04, 0.01):
            raise Failed(seen, "protector_shunt")
        return seen

    def pull_down(self) -> str:
        amperes = self._stage.steady(MAIN_V, "PULLDOWN").monitor_i - self._held[0].monitor_i
        seen = f"it takes {show(amperes, 'A')} at {MAIN_V} V"
        if not near(amperes, MAIN_V / self._diagnostics.board.VM_PULLDOWN_OHM, 0.5, 0):
            raise Failed(seen, "pull_down")
        return seen
