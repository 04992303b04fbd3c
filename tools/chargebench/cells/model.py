"""A lithium cell as an equivalent circuit: a rest voltage, a resistance, RC pairs and one temperature.

The simulator steps this many times a run, so it is plain Python. Positive current charges the cell.
"""

import math
from bisect import bisect_right
from dataclasses import dataclass, replace
from itertools import pairwise

from chargebench.errors import InputError

# Beyond the measured curve nothing is known, so it goes on in straight lines of typical slope.
EMPTY_V = 2.5
RESERVE_SOC = 0.005  # the share of the capacity that lies between 0 V and EMPTY_V
KNEE_V_PER_SOC = 25.0  # from EMPTY_V up to the curve's first point
OVERCHARGE_V_PER_SOC = 1.6  # above its last point
HIGHEST_V = 6.0  # an overcharged cell's rest voltage stops here

# Resistance against temperature, assumed: a metallic share that is constant, and an Arrhenius law for the rest.
METALLIC_SHARE = 0.3
ACTIVATION_K = 3500.0
# Assumed for a cylindrical cell in still air, for each ampere-hour.
HEAT_CAPACITY_J_PER_K_AH = 15.0
COOLING_W_PER_K_AH = 0.02


@dataclass(frozen=True)
class CellData:
    """What a cell file holds. Resistances are those at 25 °C."""

    name: str
    capacity_ah: float
    r0_ohm: float
    rc: tuple[tuple[float, float], ...]  # (ohms, time constant in seconds)
    ocv: tuple[tuple[float, float], ...]  # (state of charge, rest voltage), both rising
    heat_capacity_j_per_k: float
    cooling_w_per_k: float
    credit: str = ""

    @property
    def resistance_ohm(self) -> float:
        """The resistance to a steady current."""
        return self.r0_ohm + sum(ohm for ohm, _ in self.rc)

    def with_resistance(self, factor: float) -> "CellData":
        """The same cell with every resistance multiplied, as age does."""
        return replace(self, r0_ohm=self.r0_ohm * factor, rc=tuple((ohm * factor, tau) for ohm, tau in self.rc))

    def whole_curve(self) -> list[tuple[float, float]]:
        """The rest voltage curve, continued down to 0 V and up to HIGHEST_V."""
        curve = list(self.ocv)
        soc, volts = curve[0]
        if volts > EMPTY_V:
            soc, volts = soc - (volts - EMPTY_V) / KNEE_V_PER_SOC, EMPTY_V
            curve.insert(0, (soc, volts))
        if volts > 0:
            curve.insert(0, (soc - RESERVE_SOC * volts / EMPTY_V, 0.0))
        soc, volts = curve[-1]
        return [*curve, (soc + (HIGHEST_V - volts) / OVERCHARGE_V_PER_SOC, HIGHEST_V)]


def resistance_factor(temperature_c: float) -> float:
    """Resistance at this temperature, as a multiple of that at 25 °C."""
    kelvin = max(temperature_c, -60.0) + 273.15
    return METALLIC_SHARE + (1 - METALLIC_SHARE) * math.exp(ACTIVATION_K * (1 / kelvin - 1 / 298.15))


class Cell:
    """One cell, starting at rest at `voltage` or at `soc` (half full if neither is given).

    `scale` multiplies the capacity, thermal mass and cooling and divides the resistance. `speed` makes the cell fill
    and settle that many times faster. `soc` is under 0 in a cell flatter than its curve, and over 1 in a fuller one.
    """

    def __init__(
        self,
        data: CellData,
        *,
        scale: float = 1.0,
        speed: float = 1.0,
        voltage: float | None = None,
        soc: float | None = None,
        temperature_c: float = 25.0,
    ) -> None:
        if not (0 < scale < math.inf and 0 < speed < math.inf):
            raise InputError("a cell's scale and speed must be above 0.")
        if voltage is not None and soc is not None:
            raise InputError("give the cell's voltage or its soc, not both.")
        if voltage is not None and not 0 <= voltage <= HIGHEST_V:
            raise InputError(f"a cell cannot rest at {voltage:g} V: give the voltage of one cell, such as 3.3.")
        if soc is not None and not 0 <= soc <= 1:
            raise InputError(f"soc {soc:g} is out of range: use 0 (empty) to 1 (full).")
        self.data = data
        self.capacity_ah = data.capacity_ah * scale
        self.temperature_c = temperature_c
        self._soc_per_as = speed / (3600 * self.capacity_ah)
        self._r0 = data.r0_ohm / scale
        self._pairs = [[ohm / scale, speed / tau, 0.0] for ohm, tau in data.rc]  # ohms, rate, volts
        self._cooling = data.cooling_w_per_k * scale
        self._cooling_rate = speed * data.cooling_w_per_k / data.heat_capacity_j_per_k
        self._current = 0.0
        curve = data.whole_curve()
        self._socs = [point[0] for point in curve]
        self._volts = [point[1] for point in curve]
        self._slopes = [(v1 - v0) / (s1 - s0) for (s0, v0), (s1, v1) in pairwise(curve)]
        self.soc = self.soc_at(voltage) if voltage is not None else 0.5 if soc is None else soc

    def seconds_for(self, share: float) -> float:
        """How long its last current takes to move this share of its charge."""
        return share / (self._soc_per_as * abs(self._current)) if self._current else math.inf

    def soc_at(self, rest_voltage: float) -> float:
        """The state of charge at which the cell rests at this voltage."""
        k = bisect_right(self._volts, rest_voltage, 1, len(self._slopes)) - 1
        return self._socs[k] + (rest_voltage - self._volts[k]) / self._slopes[k]

    @property
    def rest_voltage(self) -> float:
        """The voltage at which the cell would settle with no current."""
        return self._locate(self.soc)[1]

    @property
    def voltage(self) -> float:
        """The terminal voltage at the end of the last step."""
        emf, ohm = self.source(0.0)
        return max(0.0, emf + ohm * self._current)

    def _locate(self, soc: float) -> tuple[int, float]:
        k = bisect_right(self._socs, soc, 1, len(self._slopes)) - 1
        return k, self._volts[k] + self._slopes[k] * (soc - self._socs[k])

    def _steepest_chord(self, k: int, volts: float, reach: float) -> float:
        """The steepest chord of the curve from here to any point up to `reach` fuller."""
        soc, socs, slope = self.soc, self._socs, self._slopes[k]
        end = soc + reach
        for j in range(k + 2, len(socs)):
            if socs[j] >= end:
                return max(slope, (self._locate(end)[1] - volts) / reach)
            chord = (self._volts[j] - volts) / (socs[j] - soc)
            if chord > slope:
                slope = chord
        return slope

    def source(self, dt: float) -> tuple[float, float]:
        """(emf, ohms) such that, after `dt` seconds at a constant current i, the terminals are at emf + ohms × i.

        It is exact while the step stays on one segment of the rest voltage curve. For a longer step it errs on the
        high side of a charge, so that the current solved for a voltage limit does not overshoot the limit.
        """
        k, emf = self._locate(self.soc)
        ohm, slope = self._r0, self._slopes[k]
        soc_per_a = dt * self._soc_per_as
        current = self._current
        reach = soc_per_a * (current if current > self.capacity_ah else self.capacity_ah)
        if self.soc + reach > self._socs[k + 1]:
            slope = self._steepest_chord(k, emf, reach)
        if (fall := -current * soc_per_a) > 1e-9 and self.soc - fall < self._socs[k]:
            slope = max(slope, (emf - max(0.0, self._locate(self.soc - fall)[1])) / fall)
        for pair_ohm, rate, volts in self._pairs:
            left = math.exp(-dt * rate)
            emf += volts * left
            ohm += pair_ohm * (1 - left)
        return (emf if emf > 0 else 0.0), ohm * resistance_factor(self.temperature_c) + slope * soc_per_a

    def advance(self, current_a: float, dt: float, ambient_c: float) -> None:
        """Passes a constant current for `dt` seconds."""
        drive = current_a * resistance_factor(self.temperature_c)
        drop = drive * self._r0
        for pair in self._pairs:
            settled = drive * pair[0]
            pair[2] = settled + (pair[2] - settled) * math.exp(-dt * pair[1])
            drop += pair[2]
        self._current = current_a
        soc = self.soc + current_a * dt * self._soc_per_as
        self.soc = self._socs[0] if soc < self._socs[0] else self._socs[-1] if soc > self._socs[-1] else soc
        watts = drop * current_a
        settled = ambient_c + watts / self._cooling if watts > 0 else ambient_c
        self.temperature_c = settled + (self.temperature_c - settled) * math.exp(-dt * self._cooling_rate)


class FixedCell:
    """An ideal voltage source with the interface of a Cell. It never fills, and is always at ambient."""

    capacity_ah = None
    soc = None

    def __init__(self, voltage: float, temperature_c: float = 25.0) -> None:
        self.voltage = voltage
        self.temperature_c = temperature_c

    @property
    def rest_voltage(self) -> float:
        return self.voltage

    def source(self, dt: float) -> tuple[float, float]:
        return self.voltage, 0.0

    def seconds_for(self, share: float) -> float:
        return math.inf

    def advance(self, current_a: float, dt: float, ambient_c: float) -> None:
        self.temperature_c = ambient_c
