"""What a sound board must do, as a user would try it. Each trial says what it saw, or raises BenchError.

The chip is a CST5356, and the figures are its datasheet's.
"""

from collections.abc import Callable
from functools import partial

from chargebench.bringup import calibrate, selftest
from chargebench.bringup.multimeter import IdealMeter
from chargebench.client import Bench
from chargebench.client.simulation import Simulation

from . import playing
from .verdict import require

_FLOAT_V = (4.158, 4.242)
_SET_GAIN = (1035, 1265)  # the current, times the resistor on PROG
_RAMP_S, _RAMP_STEPS = 0.4, 200
_CUT_OFF_S = 0.1


class _QuietMeter(IdealMeter):
    def tell(self, text: str) -> None:
        pass


def _set_up(bench: Bench, cell_v: float | None, ohm: float = 0.05) -> Simulation:
    """A fixed cell behind a resistance, or none."""
    simulation = bench.simulation
    assert simulation
    around = {"lead_resistance": ohm, "cell": "connected" if cell_v else "absent"}
    simulation.load({"cell": {"model": "fixed", "voltage": cell_v or 0}, "bench": around})
    return simulation


def _start(bench: Bench, rprog: float) -> str:
    bench.configure("cst5356", settings={"rprog": rprog}, capacity="fixed")
    bench.start()
    bench.wait_for("cc", timeout=0.5)
    bench.sleep(0.1)
    assert bench.simulation
    amperes = bench.simulation.truth()["amperes"]
    return require(_SET_GAIN[0] < amperes * rprog < _SET_GAIN[1], f"{amperes * 1000:.0f} mA in cc")


def self_test(bench: Bench) -> str:
    _set_up(bench, None)
    report = selftest.selftest(bench)
    require(not report.failures, "; ".join(f"{check.name}: {check.detail}" for check in report.failures))
    return f"{sum(bool(check.passed) for check in report.checks)} of {len(report.checks)} checks pass"


def calibration(bench: Bench) -> str:
    _set_up(bench, None)
    gain, offset = calibrate.measure(bench, _QuietMeter(bench))["monitor_v"]
    return f"the monitor's gain is {gain:.4f}, and its offset {offset * 1000:.1f} mV"


def charge(bench: Bench, ohm: float, rprog: float) -> str:
    """The cell rises steadily, from where the whole current flows to where none does."""
    first_v, last_v = _FLOAT_V[0] - ohm * _SET_GAIN[1] / rprog, 4.215
    simulation = _set_up(bench, first_v, ohm)
    seen = _start(bench, rprog)
    shares = (n / _RAMP_STEPS for n in range(1, _RAMP_STEPS + 1))
    simulation.schedule([{"time": x * _RAMP_S, "cell_voltage": first_v + x * (last_v - first_v)} for x in shares])
    bench.sleep(_RAMP_S + 0.1)
    bench.require_running()
    events = bench.events_from(0)[1]
    states = [event.state for event, _ in events]
    require(states[states.index("cc") :] == ["cc", "cv", "done"], f"its states were {', '.join(states[:12])}")
    volts = events[-1][1].bat
    return require(_FLOAT_V[0] < volts < _FLOAT_V[1], f"{seen}, then cv, and done at {volts:.3f} V")


def pulled_cell(bench: Bench) -> str:
    simulation = _set_up(bench, 3.7)
    _start(bench, 2000)
    pulled = simulation.set(cell="absent")
    return f"it is found after {(bench.wait_for('no_battery', timeout=1.5) - pulled) * 1000:.0f} ms"


def shorted_pass_device(bench: Bench) -> str:
    simulation = _set_up(bench, 3.7)
    _start(bench, 2000)
    start, rows = simulation.record(_CUT_OFF_S, [{"time": 0, "fault": "pass_short"}])
    require(rows[-1][2] < 0.001, f"{rows[-1][2]:.2f} A still flows after {_CUT_OFF_S} s")
    last = max(n for n, row in enumerate(rows) if row[2] >= 0.001)
    fault = (bench.fault() or ("none",))[0]
    seen = (
        f"{max(row[2] for row in rows):.2f} A ends after {(rows[last + 1][0] - start) * 1000:.1f} ms, on fault {fault}"
    )
    return require(fault == "pass_short", seen)


TRIALS: dict[str, Callable[[Bench], str]] = {
    "selftest": self_test,
    "calibrate": calibration,
    "charge": partial(charge, ohm=0.05, rprog=2000),
    "charge-2-ohm": partial(charge, ohm=2.0, rprog=4000),
    "pulled-cell": pulled_cell,
    "pass-short": shorted_pass_device,
    "play-ripple": playing.ripple,
    "play-step": playing.step,
    "play-real-cell": playing.real_cell,
}
