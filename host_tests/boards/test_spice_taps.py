"""V7 and V8 read PROG or the taps, and a pack's four levels reach the fast converter in step."""

from itertools import product

import numpy as np
import pytest
from boards.common.spice.deck import node
from boards.common.spice.sources import TICK_S, step
from boards.pico_bench import board
from boards.pico_bench.circuit import components
from boards.pico_bench.spice.bench import Bench

pytestmark = pytest.mark.spice

# From the bottom of the pack: each level's terminal, its parts' number, its channel and that channel's scale.
LEVELS = (
    ("sense_n", 43, 5, board.ADC_SCALE[4]),
    ("tap1", 45, 7, board.TAP_SCALE),
    ("tap2", 46, 8, board.TAP_SCALE),
    ("sense_p", 42, 4, board.ADC_SCALE[3]),
)
STEP_AT_S = 10e-6
FILTER_HZ = 15e3  # the AD7606's own on ±5 V: second order, and taken to be the same in every channel
COPPER_FARAD = 3e-12  # assumed, on each divided net
UNSURE_FARAD = 2e-12  # of the copper's, the buffer's and the network's capacitance together
NETWORK_OHM = 0.15  # a fraction: an LT5400B's resistors match each other, but not their nominal value


def channel(number):
    return node(components()["U501"].nets[f"V{number}"])


@pytest.mark.parametrize("prog", ["", "Rprog prog 0 2k"], ids=["PROG open", "R_PROG fitted"])
@pytest.mark.parametrize("taps", [(3.6, 7.5), (4.6, 9.2), (1.0, 2.0)])
def test_v7_and_v8_read_the_taps_in_the_three_cell_range(taps, prog):
    extra = f"Vtap1 tap1 0 {taps[0]}\nVtap2 tap2 0 {taps[1]}\n{prog}"
    point = Bench(pins={board.PIN_THREE_CELLS: 1}, prog_drive_v=3.0, extra=extra).steady()
    assert [point[channel(n)] * board.TAP_SCALE for n in (7, 8)] == pytest.approx(taps, abs=0.0005)


@pytest.mark.parametrize("drive_v", [0.1, 2.0, board.AUX_SWING_V])
@pytest.mark.parametrize("ohm", [1e3, 50e3, 1e12])
def test_otherwise_they_read_prog_and_its_drive_whatever_is_on_the_taps(ohm, drive_v, figure):
    extra = f"Vtap1 tap1 0 4.2\nVtap2 tap2 0 8.4\nRprog prog 0 {ohm}"
    point = Bench(pins={board.PIN_THREE_CELLS: 0}, prog_drive_v=drive_v, extra=extra).steady()
    errors = [point[channel(7)] - point["prog_drive"] * ohm / (ohm + board.PROG_SERIES_OHM)]
    errors.append(point[channel(8)] - point["prog_drive"])
    figure("PROG and its drive behind the switch, error in uV", max(map(abs, errors)) * 1e6)
    assert errors == pytest.approx([0, 0], abs=50e-6)  # 0.05 % of the least drive


def detuned(number, sign, network_ohm):
    """Elements beside a divider's own that make it slowest for a sign of 1, and fastest for -1."""
    parts = components()
    capacitor = parts[f"C{number}1"]
    middle = node(capacitor.nets["A"])
    farad = COPPER_FARAD + sign * (UNSURE_FARAD + capacitor.device.amount * capacitor.device.tolerance)
    lines = [f"Cmore{number} {middle} 0 {farad}"]
    if network := parts.get(f"RN{number}1"):
        siemens = (1 / (1 + sign * network_ohm) - 1) / network.device.amount
        top = node(network.nets["TOP"])
        lines += [f"Gtop{number} {top} {middle} {top} {middle} {siemens}"]
        lines += [f"Glow{number} {middle} 0 {middle} 0 {3 * siemens}"]
    return lines


def stepped(before, after, signs, network_ohm):
    """Times from the step; each cell as the converter reads it; and each cell as matched dividers would show it."""
    omega, sense_s = 2 * np.pi * FILTER_HZ, 187.5e3 * (100e-12 + 6.4e-12 + COPPER_FARAD)
    lines = []
    for (net, number, n, scale), sign, old, new in zip(LEVELS, signs, before, after, strict=True):
        lines += [f"V{net} {net} 0 {step(STEP_AT_S, old, new, 1e-6)}", *detuned(number, sign, network_ohm)]
        lines += [f"Gideal{n} 0 ideal{n} {net} ideal{n} 1m", f"Cideal{n} ideal{n} 0 {sense_s * 1e-3}"]
        for name, source, gain in ((f"read{n}", channel(n), scale), (f"true{n}", f"ideal{n}", 1)):
            lines += [
                f"E{name} {name}_in 0 {source} 0 {gain}",
                f"R{name} {name}_in {name}_mid {2**0.5 * 1e3}",
                f"L{name} {name}_mid {name} {1e3 / omega}",
                f"C{name} {name} 0 {1e-3 / omega}",
            ]
    bench = Bench(cell_v=None, pins={board.PIN_THREE_CELLS: 1}, extra="\n".join(lines))
    waves = bench.transient(STEP_AT_S + 1.5 * TICK_S, 0.5e-6)
    read, true = (np.diff([waves[f"{name}{n}"] for _, _, n, _ in LEVELS], axis=0) for name in ("read", "true"))
    return waves["time"] - STEP_AT_S, read, true


RESTING, LOADED = (0.0, 4.0, 8.0, 12.0), (0.0, 3.8, 7.6, 11.4)
ALTERNATING = [(1, -1, 1, -1), (-1, 1, -1, 1)]  # the worst for every cell at once


@pytest.mark.parametrize(
    ("parts", "corners", "network_ohm", "most_v"),
    [
        ("nominal parts", [(0, 0, 0, 0)], 0, 0.003),
        ("capacitances at their limits", ALTERNATING, 0, 0.012),
        ("the networks at theirs too", ALTERNATING, NETWORK_OHM, 0.040),
    ],
)
def test_a_step_of_0v6_in_the_pack_makes_no_false_peak_in_a_cell(parts, corners, network_ohm, most_v, figure):
    for signs, (before, after) in product(corners, [(RESTING, LOADED), (LOADED, RESTING)]):
        time, read, true = stepped(before, after, signs, network_ohm)
        error = abs(read - true)
        beyond_v = max(read.max() - 4.0, 3.8 - read.min())
        figure(f"0.6 V step in a pack, {parts}: a cell's error, mV", error.max() * 1000)
        figure(f"0.6 V step in a pack, {parts}: false peak, mV", beyond_v * 1000)
        assert error.max() < most_v
        assert beyond_v < 0.010
        assert error[:, time > TICK_S].max() < 0.0005
