"""The power path as one node, BAT, with piecewise-linear branches: stage, cell, load, leaks and capacitor.

Both loops are far faster than a tick, so the stage is a current source with a voltage limit.
"""

import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from chargebench.files import resources

DIODE_V = 0.6  # the body diode of an open protector switch
TERMINAL_OHM = 0.001
_LOOP_OHM = 1e-4  # the voltage loop's output resistance
_LOAD_KNEE_V = 0.2  # a load draws its full current above this, and an external charger this far under its voltage
_LEAST_POWER_V = 1.0  # under this, a load of constant power takes no more current
_REVERSE_DIODE_V = 0.15
_LEAP_V, _LEAP_STEPS = 1.0, 8
_GATE_A, _GATE_DROPOUT_A = 0.008, 0.016  # the pass device's gate resistor, ahead of the shunt


class Point(NamedTuple):
    """Volts against GND, and amperes out of the stage and into the cell."""

    bat: float
    stage_a: float
    cell_a: float
    vcc: float
    sense: float  # the cell's plus
    vm: float  # GND, against the cell's minus


@dataclass
class Circuit:
    """The defaults are the default board's."""

    board: Any = field(default_factory=resources.board, repr=False)
    # The stage.
    stage_on: bool = False
    limit_a: float = 0.0
    limit_v: float = 0.0
    path_ohm: float = resources.board().PATH_OHM
    drop_v: float = 0.0  # of a diode in the path
    bias_a: float = 95e-6  # with the next: the amplifiers' inputs and the disconnect's gate, behind the shunt
    bias_siemens: float = 14.5e-6
    reverse_cut_v: float = -0.2  # under this, a comparator holds the stage and the bleed off
    rest_v: float = 0.0  # where the leaks leave BAT
    bleed: bool = False
    preload_siemens: float = 0.0  # while it is on, behind a diode's drop
    gate_drive: bool = False  # whether VCC feeds the pass device's gate resistor, as it does on the board
    farad: float = resources.board().BAT_FARAD
    fault_siemens: float = 0.0  # a solder bridge across BAT
    # The protector's switches count only when the cell is wired through them.
    through_protector: bool = False
    charge_on: bool = False
    discharge_on: bool = False
    pull_down: bool = False
    # The surroundings. A negative load is an external charger, which reaches at most `vcc`.
    vcc: float = 5.0
    source_ohm: float = 0.0
    load_a: float = 0.0
    lead_ohm: float = 0.0
    load_w: float = 0.0  # drawn from BAT, beside load_a
    product_farad: float = 0.0
    vcc_limit_a: float = math.inf
    vcc_load_a: float = 0.0

    def shunt_amperes(self, point: Point) -> float:
        """What the stage's shunt carries: a little more than reaches BAT."""
        return point.stage_a + self.bias_a + self.bias_siemens * point.bat if point.stage_a else 0.0

    def solve(self, cell: tuple[float, float] | None, bat: float = 0.0, seconds: float = math.inf) -> Point:
        """The point `seconds` after BAT was at `bat`, by one implicit step; by default the steady one.

        `cell` is its voltage and resistance, or None.
        """
        point = self._solve(cell, bat, seconds, forward=bat > self.reverse_cut_v)
        if point.bat < self.reverse_cut_v < bat:
            return self._solve(cell, bat, seconds, forward=False)
        return point

    def advance(self, cell: tuple[float, float] | None, bat: float, seconds: float) -> Point:
        """As solve(), but in several steps where BAT leaps: one alone would leave the capacitor short of its end."""
        point = self.solve(cell, bat, seconds)
        if abs(point.bat - bat) <= _LEAP_V:
            return point
        for _ in range(_LEAP_STEPS):
            point = self.solve(cell, bat, seconds / _LEAP_STEPS)
            bat = point.bat
        return point

    def _solve(self, cell: tuple[float, float] | None, bat: float, seconds: float, forward: bool) -> Point:
        board, lead = self.board, self.lead_ohm + TERMINAL_OHM
        emf, series = (cell[0], cell[1] + lead) if cell else (0.0, math.inf)
        up = down = pull = 0.0  # how far BAT must be over, or under, the cell for current to flow
        if self.through_protector:
            series += board.SWITCHES_OHM
            up = math.inf if not self.charge_on else 0.0 if self.discharge_on else DIODE_V
            down = math.inf if not self.discharge_on else 0.0 if self.charge_on else DIODE_V
            pull = 1 / board.VM_PULLDOWN_OHM if self.pull_down and cell else 0.0
        held = cell is not None and up == down == 0  # the cell settles the capacitor within microseconds
        store = 0.0 if held else (self.farad + self.product_farad) / max(seconds, 1e-9)
        leak = 1 / board.BAT_LEAK_OHM + self.fault_siemens + (1 / board.BLEED_OHM if self.bleed and forward else 0.0)
        most = self.limit_a - self.bias_a if self.stage_on and forward else -1.0
        supply_ohm, load, watts = self.source_ohm + self.path_ohm, self.load_a, self.load_w
        gate_ohm = self.source_ohm if self.gate_drive and most > 0 else 0.0
        source = self.vcc - self.vcc_load_a * self.source_ohm
        supply = source - self.drop_v - _GATE_DROPOUT_A * gate_ohm
        spare = self.vcc_limit_a - self.vcc_load_a - self.bias_a  # what the supply has left for BAT
        if is_limited := spare < most:
            most = spare
        lift, bias = self.rest_v / board.BAT_LEAK_OHM, self.bias_siemens

        volts, low, high = bat, -30.0, 30.0
        for _ in range(80):  # Newton's method lands exactly once it is on the right segment; bisection gets it there
            stage, slope, gate = most - bias * volts, bias, _GATE_A
            if (through := (supply - volts) / supply_ohm) < stage:
                stage, slope, gate = through, 1 / supply_ohm, _GATE_DROPOUT_A
            if (through := (self.limit_v - volts) / _LOOP_OHM) < stage:
                stage, slope, gate = through, 1 / _LOOP_OHM, _GATE_A
            if stage <= 0:
                stage = slope = 0.0
            over = volts - emf
            cell_a = over * pull
            if over >= up or over <= -down:
                cell_a += (over - up if over >= up else over + down) / series
                slope += 1 / series
            net = stage + lift - cell_a - volts * leak - (volts - bat) * store
            slope += pull + leak + store
            if load:
                share = (volts if load > 0 else self.vcc - volts) / _LOAD_KNEE_V
                net -= load * min(1.0, max(0.0, share))
                slope += abs(load) / _LOAD_KNEE_V if 0 <= share <= 1 else 0.0
            if watts and volts >= _LEAST_POWER_V:
                net -= watts / volts
                slope = max(slope - watts / volts**2, slope / 8)  # a negative slope would send the step the wrong way
            elif watts and volts >= 0:
                net -= watts / _LEAST_POWER_V * min(1.0, volts / _LOAD_KNEE_V)
                slope += watts / _LEAST_POWER_V / _LOAD_KNEE_V if volts <= _LOAD_KNEE_V else 0.0
            if self.preload_siemens and volts > board.PRELOAD_DROP_V:
                net -= (volts - board.PRELOAD_DROP_V) * self.preload_siemens
                slope += self.preload_siemens
            if volts < -_REVERSE_DIODE_V:
                net -= (volts + _REVERSE_DIODE_V) / board.REVERSE_LEAK_OHM
                slope += 1 / board.REVERSE_LEAK_OHM
            if abs(net) < 1e-9 + 1e-12 * slope:
                break
            low, high = (volts, high) if net > 0 else (low, volts)
            volts += net / slope
            if not low < volts < high:
                volts = (low + high) / 2

        vcc = max(0.0, source - stage * self.source_ohm - gate * gate_ohm)
        if self.vcc_load_a > self.vcc_limit_a:  # the product alone overloads the supply
            vcc = min(vcc, _LOAD_KNEE_V * self.vcc_limit_a / self.vcc_load_a)
        elif is_limited and stage >= most - bias * volts:  # VCC sags until the pass device is fully on
            vcc = min(vcc, volts + self.drop_v + stage * self.path_ohm)
        if cell is None:
            return Point(volts, stage, 0.0, vcc, 0.0, 0.0)
        sense = volts - cell_a * lead
        return Point(volts, stage, cell_a, vcc, sense, emf + cell_a * cell[1] - sense)
