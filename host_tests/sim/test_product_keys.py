"""A load of constant power, a product that browns out and boots again, and a supply with a current limit."""

import csv
import itertools

import pytest

from chargebench.client import Bench
from chargebench.errors import BenchWarning, InputError
from chargebench.sim.circuit import Circuit
from chargebench.sim.cpython.target import CPythonTarget
from chargebench.sim.precheck import check_safe
from chargebench.sim.scenario import make_scenario
from chargebench.sim.serve import DirectTransport

BROWNS_OUT = {"vcc": 0, "load": "400mA", "load_cutoff": "3.0V", "load_restart": "3.3V", "load_boot": "2s"}
ON_BOTH_TARGETS = ["cpython", pytest.param("rp2040", marks=pytest.mark.slow)]


@pytest.fixture
def logged(run, tmp_path):
    """The time, the cell's volts and amperes, and VCC, in each row of a scenario's log."""

    def rows(target="cpython", **table):
        run(target, tmp_path / "run.bdf.csv", **{"chip": "hx8355"} | table)
        with (tmp_path / "run.bdf.csv").open(encoding="utf-8") as file:
            return [tuple(map(float, row[:4])) for row in itertools.islice(csv.reader(file), 1, None)]

    return rows


def edges(rows, amperes=-0.05):
    """The times at which the load comes, and those at which it goes."""
    turns = [(after[0], after[2] < amperes) for before, after in itertools.pairwise(rows)
             if (before[2] < amperes) != (after[2] < amperes)]  # fmt: skip
    return [t for t, on in turns if on], [t for t, on in turns if not on]


def served(**table):
    bench = Bench(DirectTransport(CPythonTarget(make_scenario({"chip": "hx8355"} | table))))
    bench.configure("hx8355", capacity="2900mAh")
    bench.start()
    return bench


@pytest.mark.parametrize(("watts", "ohms"), [(1, 0.1), (3, 1), (0.01, 10)])
def test_constant_power_sits_on_the_upper_root(watts, ohms):
    upper_root = (3.7 + (3.7**2 - 4 * watts * ohms) ** 0.5) / 2
    assert Circuit(load_w=watts).solve((3.7, ohms), bat=3.7).bat == pytest.approx(upper_root, abs=0.005)


def test_more_power_than_the_cell_has_collapses_it():
    assert 0 < Circuit(load_w=5).solve((3.7, 1.0), bat=3.7).bat < 1


def test_a_load_in_watts_takes_more_current_as_the_cell_empties(logged):
    rows = logged(duration="8min", cell={"scale": 0.1, "voltage": 4.0}, bench={"vcc": 0, "load": "1500mW"})
    assert all(volts * amperes == pytest.approx(-1.5, rel=0.002) for _, volts, amperes, _ in rows)
    assert rows[-1][2] < 1.05 * rows[0][2]


def test_a_pulse_in_watts_gives_way_to_amperes_again(logged):
    steps = [{"time": 1, "for": 1, "load": "2 W"}]
    rows = logged(duration=3, cell={"model": "fixed", "voltage": 4}, bench={"vcc": 0, "load": 0.1}, at=steps)
    assert [key for key, _ in itertools.groupby(round(row[2], 2) for row in rows)] == [-0.1, -0.5, -0.1]


def test_a_boot_loop_keeps_its_time_and_never_flows_under_the_cutoff(logged):
    rows = logged(duration=30, cell={"scale": 0.1, "resistance_scale": 3, "voltage": 3.4}, bench=BROWNS_OUT)
    comes, goes = edges(rows)
    assert len(comes) > 10
    assert all(2 <= back - gone < 2.01 for gone, back in zip(goes, comes, strict=False))
    assert min(volts for _, volts, amperes, _ in rows if amperes < -0.05) >= 2.999


@pytest.mark.parametrize("target", ON_BOTH_TARGETS)
def test_the_load_stays_off_between_its_two_thresholds(logged, target, request):
    if target == "rp2040":
        request.getfixturevalue("image")
    steps = [{"time": t, "cell_voltage": v} for t, v in ((0.02, 3.1), (0.04, 2.9), (0.06, 3.2), (0.08, 3.4))]
    bench = BROWNS_OUT | {"load_boot": "30ms"}
    comes, goes = edges(logged(target, duration=0.13, cell={"model": "fixed"}, bench=bench, at=steps))
    assert (goes, comes) == ([pytest.approx(0.04, abs=0.001)], [pytest.approx(0.11, abs=0.001)])


def test_a_slow_discharge_stops_at_the_cutoff_and_so_ends_a_protectors_run(logged):
    with pytest.warns(BenchWarning, match="could not end by itself"):
        rows = logged(chip="hx3080a", cell={"scale": 0.1, "voltage": 3.6}, bench={"load": 0.1, "load_cutoff": 3.2})
    assert min(row[1] for row in rows) == pytest.approx(3.2, abs=0.002)
    assert rows[0][2] == pytest.approx(-0.1, abs=0.001)


def test_a_shared_port_leaves_the_charger_the_rest(logged):
    rows = logged(duration=60, cell={"voltage": 3.8}, bench={"vcc_limit": "500mA", "vcc_load": "60mA"})
    _, volts, amperes, vcc = rows[-1]
    assert amperes == pytest.approx(0.440, abs=0.001)
    assert vcc - volts == pytest.approx(0.440 * 0.65, abs=0.02)


@pytest.mark.parametrize(
    ("chip", "volts", "limit"), [("hx8355", 3.1, 0.3), ("hx8355", 3.8, 0.03), ("hm8211", 3.7, 0.2)]
)
def test_a_limit_that_would_lock_the_chip_out_is_still_nearly_all_used(run, chip, volts, limit):
    result = run(chip=chip, duration=40, cell={"voltage": volts}, bench={"vcc_limit": limit})
    assert 0.9 * limit < result.summary.charge_mah * 3.6 / 40 <= limit
    assert len(result.events) < 30


def test_the_products_share_drops_across_the_source_and_can_overload_it():
    assert Circuit(source_ohm=2, vcc_load_a=0.25).solve((3.7, 0.1)).vcc == pytest.approx(4.5)
    point = Circuit(stage_on=True, limit_a=1, limit_v=4.2, vcc_limit_a=0.1, vcc_load_a=0.2).solve((3.7, 0.1))
    assert point.stage_a == 0 and point.vcc < 1


def test_a_served_bench_takes_the_keys_and_tells_them():
    simulation = served(cell={"voltage": 3.8}).simulation
    simulation.set(vcc_limit="300mA", vcc_load="50mA", load="0.38W", load_cutoff=3)
    simulation.wait(0.1)
    truth = simulation.truth()
    assert (truth["stage_a"], truth["amperes"]) == pytest.approx((0.25, 0.15), abs=0.002)
    assert (truth["load"], truth["vcc_limit"], truth["load_on"]) == ("380 mW", 0.3, True)
    simulation.set(vcc_limit="unlimited", load_cutoff=4)
    simulation.wait(0.1)
    assert simulation.truth()["amperes"] == pytest.approx(0.575, abs=0.01)
    simulation.set(load_cutoff=0)
    assert simulation.truth()["load_on"]
    with pytest.raises(InputError, match="under load_cutoff"):
        simulation.set(load_cutoff=3.3, load_restart=3)


def test_the_truth_has_the_faults_the_pulses_and_what_lies_between_them():
    simulation = served(bench={"load": 0.1}).simulation
    simulation.schedule([{"time": 0, "for": 0.5, "every": 2, "load": 1}, {"time": 0, "fault": "pass_ntc_open"}])
    truth = simulation.truth()
    assert (truth["faults"], truth["pulses"]) == (["pass_ntc_open"], [{"for": 0.5, "every": 2, "load": 1}])
    assert (truth["load"], truth["resting"]["load"], truth["resting"]["vcc"]) == (1, 0.1, 5)
    simulation.cancel_pulses()
    simulation.set(fault="none")
    assert (simulation.truth()["faults"], simulation.truth()["pulses"]) == ([], [])


@pytest.mark.parametrize("faults", [["cell_short"], ["cell_high"], ["cell_short", "cell_high"]])
def test_no_fault_brings_the_sound_cell_back(faults):
    simulation = served(cell={"voltage": 3.6}, bench={"vcc": 0}).simulation
    for fault in (*faults, "none"):
        simulation.set(fault=fault)
        simulation.wait(0.01)
        assert (simulation.truth()["volts"] == pytest.approx(3.6, abs=0.001)) == (fault == "none")


@pytest.mark.parametrize("keys", [{key: 1} for key in BROWNS_OUT if "_" in key] + [{"vcc_limit": 1}, {"vcc_load": 1}])
def test_a_virtual_cell_refuses_each_by_name(keys):
    for table in ({"bench": keys}, {"at": [{"time": 1} | keys]}):
        with pytest.raises(InputError, match=f"{next(iter(keys))} is for a simulated cell"):
            make_scenario({"chip": "hx8355", "cell": {"virtual": True}} | table)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"cell": {"virtual": True}, "bench": {"load": "1W"}}, "a load in watts is for a simulated cell"),
        ({"bench": {"load": "-1W"}}, "out of range"),
        ({"bench": {"load": "1,5W"}}, "decimal point"),
        ({"bench": {"vcc_limit": 500}}, "Did you mean 500mA"),
        ({"bench": {"load_cutoff": 3.3}, "at": [{"time": 1, "load_restart": 3}]}, "under load_cutoff"),
    ],
)
def test_bad_values_are_refused(table, message):
    with pytest.raises(InputError, match=message):
        make_scenario({"chip": "hx8355"} | table)


def test_a_boot_time_with_no_cutoff_is_warned_of():
    with pytest.warns(BenchWarning, match="load_boot does nothing without load_cutoff"):
        check_safe(make_scenario({"chip": "hx8355", "bench": {"load_boot": 2}}))


def test_c_max_holds_as_soon_as_any_step_plugs_the_supply_in(run):
    with pytest.raises(InputError, match="over c_max"):
        run(chip="hx8355", cell={"scale": 0.1}, bench={"vcc": 0}, at=[{"time": 1, "vcc": 5}])


def test_a_limit_that_takes_vcc_only_near_to_lockout_is_not_tried_again_at_every_cycle(logged):
    steps = [{"time": 1, "cell_voltage": 3.47}]  # at 120 mA, VCC then collapses to 3.55 V, within the hysteresis
    rows = logged(duration=60, cell={"model": "fixed", "voltage": 3.1}, bench={"vcc_limit": 0.12}, at=steps)
    assert sum(vcc < 4 for t, _, _, vcc in rows if t > 2) < 30
    assert rows[-1][2] == pytest.approx(0.12, rel=0.05)
