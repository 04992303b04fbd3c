"""A lithium cell as an equivalent circuit: a rest voltage, a resistance, RC pairs and one temperature.

The virtual cell and the simulator's cell are both this one. Positive current charges it.
"""

from array import array
from math import exp

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable

# Beyond the measured curve nothing is known, so it goes on in straight lines of typical slope.
EMPTY_V = 2.5
RESERVE_SOC = 0.005  # the share of the capacity that lies between 0 V and EMPTY_V
KNEE_V_PER_SOC = 25.0  # from EMPTY_V up to the curve's first point
OVERCHARGE_V_PER_SOC = 1.6  # above its last point
HIGHEST_V = 6.0  # an overcharged cell's rest voltage stops here

# Resistance against temperature, assumed: a metallic share that is constant, and an Arrhenius law for the rest.
METALLIC_SHARE = 0.3
ACTIVATION_K = 3500.0


def whole_curve(measured: "Iterable[tuple[float, float]]") -> list[tuple[float, float]]:
    """A curve of (state of charge, rest voltage), continued down to 0 V and up to HIGHEST_V."""
    curve = list(measured)
    soc, volts = curve[0]
    if volts > EMPTY_V:
        soc, volts = soc - (volts - EMPTY_V) / KNEE_V_PER_SOC, EMPTY_V
        curve.insert(0, (soc, volts))
    if volts > 0:
        curve.insert(0, (soc - RESERVE_SOC * volts / EMPTY_V, 0.0))
    soc, volts = curve[-1]
    curve.append((soc + (HIGHEST_V - volts) / OVERCHARGE_V_PER_SOC, HIGHEST_V))
    return curve


def resistance_factor(temperature_c: float) -> float:
    """Resistance at this temperature, as a multiple of that at 25 °C."""
    kelvin = max(temperature_c, -60.0) + 273.15
    return METALLIC_SHARE + (1 - METALLIC_SHARE) * exp(ACTIVATION_K * (1 / kelvin - 1 / 298.15))


class CellModel:
    """`rc` has each pair's ohms and time constant. Resistances are those at 25 °C. It starts half full, at rest.

    `speed` makes the cell fill and settle that many times faster, and `resistance_scale` multiplies every resistance,
    as age does. Both may be changed at any time. `soc` is under 0 in a cell flatter than its curve, and over 1 in a
    fuller one.
    """

    def __init__(
        self,
        capacity_ah: float,
        r0_ohm: float,
        heat_capacity_j_per_k: float,
        cooling_w_per_k: float,
        rc: "Iterable[tuple[float, float]]",
        ocv: "Iterable[tuple[float, float]]",
    ) -> None:
        self.capacity_ah, self._r0, self._cooling = capacity_ah, r0_ohm, cooling_w_per_k
        self._cooling_rate = cooling_w_per_k / heat_capacity_j_per_k
        self._pairs = [[ohm, 1 / tau, 0.0] for ohm, tau in rc]  # ohms, rate, volts
        curve = whole_curve(ocv)
        self._socs, self._volts = [array("d", (point[n] for point in curve)) for n in range(2)]
        self.speed, self.resistance_scale, self.temperature_c = 1.0, 1.0, 25.0
        self._segment = 0  # of the curve: the one on which the last look-up ended
        self.rest_at(0.5)

    def rest_at(self, soc: float) -> None:
        """Puts the cell at this state of charge, as if it had long rested there."""
        self.soc, self._current, self._uncounted = soc, 0.0, 0.0
        for pair in self._pairs:
            pair[2] = 0.0

    def soc_at(self, rest_voltage: float) -> float:
        """The state of charge at which the cell rests at this voltage."""
        k = self._find(self._volts, rest_voltage)
        return self._socs[k] + (rest_voltage - self._volts[k]) / self._slope(k)

    def _find(self, points: "array[float]", value: float) -> int:
        """The segment of the curve that holds a value. It is seldom far from the last one."""
        k, last = self._segment, len(points) - 2
        while k < last and value >= points[k + 1]:
            k += 1
        while k and value < points[k]:
            k -= 1
        self._segment = k
        return k

    def _slope(self, k: int) -> float:
        return (self._volts[k + 1] - self._volts[k]) / (self._socs[k + 1] - self._socs[k])

    def rest_voltage_at(self, soc: float) -> float:
        k = self._find(self._socs, soc)
        return self._volts[k] + self._slope(k) * (soc - self._socs[k])

    def soc_per_ampere(self, dt: float) -> float:
        """How far one ampere moves the state of charge in `dt` seconds."""
        return dt * self.speed / (3600 * self.capacity_ah)

    def _steepest_chord(self, k: int, volts: float, reach: float) -> float:
        """The steepest chord of the curve from here to any point up to `reach` fuller."""
        soc, socs, slope = self.soc, self._socs, self._slope(k)
        end = soc + reach
        for j in range(k + 2, len(socs)):
            if socs[j] >= end:
                return max(slope, (self.rest_voltage_at(end) - volts) / reach)
            slope = max(slope, (self._volts[j] - volts) / (socs[j] - soc))
        return slope

    def source(self, dt: float) -> tuple[float, float]:
        """(emf, ohms) such that, after `dt` seconds at a constant current i, the terminals are at emf + ohms × i.

        It is exact while the step stays on one segment of the rest voltage curve. For a longer step it errs on the
        high side of a charge, so that the current solved for a voltage limit does not overshoot the limit.
        """
        emf = self.rest_voltage_at(self.soc)
        k, current, soc_per_a = self._segment, self._current, self.soc_per_ampere(dt)
        ohm, slope = self._r0, self._slope(k)
        reach = soc_per_a * max(current, self.capacity_ah)
        if self.soc + reach > self._socs[k + 1]:
            slope = self._steepest_chord(k, emf, reach)
        if (fall := -current * soc_per_a) > 1e-9 and self.soc - fall < self._socs[k]:
            slope = max(slope, (emf - max(0.0, self.rest_voltage_at(self.soc - fall))) / fall)
        for pair_ohm, rate, volts in self._pairs:
            left = exp(-dt * self.speed * rate)
            emf += volts * left
            ohm += pair_ohm * (1 - left)
        return max(0.0, emf), ohm * self.resistance_scale * resistance_factor(self.temperature_c) + slope * soc_per_a

    def advance(self, current_a: float, dt: float, ambient_c: float) -> None:
        """Passes a constant current for `dt` seconds."""
        drive, back = current_a * self.resistance_scale * resistance_factor(self.temperature_c), -dt * self.speed
        drop = drive * self._r0
        for pair in self._pairs:
            settled = drive * pair[0]
            pair[2] = settled + (pair[2] - settled) * exp(back * pair[1])
            drop += pair[2]
        self._current = current_a
        # The board's floats have seven digits, so what the sum rounds away is kept for the next step.
        moved = current_a * self.soc_per_ampere(dt) + self._uncounted
        soc = self.soc + moved
        self._uncounted = moved - (soc - self.soc)
        self.soc = max(self._socs[0], min(self._socs[-1], soc))
        settled = ambient_c + max(0.0, drop * current_a) / self._cooling
        self.temperature_c = settled + (self.temperature_c - settled) * exp(back * self._cooling_rate)
