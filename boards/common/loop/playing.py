"""The trials of a board that plays a virtual cell on BAT, for a product with a capacitor."""

import itertools

from chargebench.client import Bench
from chargebench.client.simulation import Simulation
from chargebench.files import resources

from .verdict import require

_VOLTS = 4.2
_MOST_RIPPLE_V, _MOST_EXCURSION_V = 0.010, 0.2
_STEP_A, _SETTLED_S, _SETTLED_V = 0.5, 3e-3, 0.030
_LOOK_S = 20e-6  # between two rows of a record, just after a step
_PROOF_BEGINS_S, _PROOF_S = 1.0, 0.2  # the firmware's test for a real cell, which steps BAT up and down


def _play(bench: Bench, real_v: float = 0.0) -> Simulation:
    """A fixed virtual cell, with its charger unplugged. The real cell is not connected yet."""
    simulation = bench.simulation
    assert simulation
    simulation.load(
        {"cell": {"model": "fixed", "voltage": real_v}, "bench": {"cell": "absent", "lead_resistance": 0.1}}
    )
    bench.configure("cst5356", virtual_cell={"model": "fixed", "voltage": _VOLTS})
    bench.world.set(vcc=0)
    bench.start()
    return simulation


def _span_v(simulation: Simulation, seconds: float) -> float:
    volts = [row[1] for row in simulation.record(seconds)[1]]
    return max(volts) - min(volts)


def ripple(bench: Bench) -> str:
    """At each load, capacitor and resistance; and last, with the worst of them while BAT is being stepped."""
    simulation, most_a, spans = _play(bench), resources.board(bench.board).PLAY_MAX_A, []
    bench.sleep(0.25)  # for the trims
    for farads, ohm, amperes in itertools.product((0, 100e-6, 1000e-6), (0.05, 1), (most_a, 0.02, 0)):
        bench.world.set(lead_resistance=ohm)
        simulation.set(capacitance=farads, load=amperes)
        bench.sleep(0.02)
        spans.append(_span_v(simulation, 0.01))
    bench.sleep(max(0, _PROOF_BEGINS_S - bench.status().t))
    stepped_v = _span_v(simulation, _PROOF_S)
    bench.require_running()
    seen = f"{max(spans) * 1e3:.1f} mV, and {stepped_v * 1e3:.1f} mV while it tests for a cell"
    return require(max(*spans, stepped_v) < _MOST_RIPPLE_V and not bench.world.real_bat().short_s, seen)


def step(bench: Bench) -> str:
    """How far BAT goes beyond the cell's own voltages before and after a step, and how near it is 3 ms later."""
    simulation, excursion_v, late_v = _play(bench), 0.0, 0.0
    for farads, ohm in itertools.product((0, 100e-6), (0.02, 0.3, 1)):
        bench.world.set(lead_resistance=ohm)
        simulation.set(capacitance=farads)
        bench.sleep(0.02)
        for before_a, after_a in ((0, _STEP_A), (_STEP_A, 0)):
            before_v = simulation.truth()["volts"]
            after_v = before_v - (after_a - before_a) * ohm
            start, rows = simulation.record(0.008, [{"time": n * _LOOK_S, "load": after_a} for n in range(30)])
            volts = [row[1] for row in rows]
            excursion_v = max(excursion_v, min(before_v, after_v) - min(volts), max(volts) - max(before_v, after_v))
            late = [row[1] for row in rows if row[0] - start > _SETTLED_S - 200e-6] or volts[-1:]
            late_v = max(late_v, *(abs(each - after_v) for each in late if farads), 0)
    bench.require_running()
    seen = f"{excursion_v:.3f} V beyond the cell's sag, and {late_v * 1e3:.0f} mV from it after 3 ms"
    return require(excursion_v <= _MOST_EXCURSION_V and late_v <= _SETTLED_V, seen)


def real_cell(bench: Bench) -> str:
    """One just under the virtual cell's voltage, which takes a current like any product's."""
    simulation = _play(bench, _VOLTS - 0.03)
    came = simulation.set(cell="connected")
    while (status := bench.status()).running and status.t < came + 5:
        bench.sleep(0.25)
    return require(status.fault == "real_cell", f"fault {status.fault} after {status.t - came:.1f} s")
