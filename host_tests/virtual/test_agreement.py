"""The virtual cell against the simulator's, on the same seeded scenarios."""

import pytest
from host_tests.virtual.seeded import compare, scenario_table

from chargebench.logs.write import DETAIL_COLUMNS, RUN_COLUMNS

QUICK = 9


def assert_agrees(found, charge=0.02):
    if found.simulated_states.count("overdischarge") > 1:
        # The cell rests within millivolts of the protector's level, so the two chips bounce, some number of times.
        assert list(dict.fromkeys(found.virtual_states)) == list(dict.fromkeys(found.simulated_states))
    else:
        assert found.virtual_states == found.simulated_states
        assert found.time <= 1
    assert found.charge <= charge


@pytest.mark.parametrize("seed", [n if n < QUICK else pytest.param(n, marks=pytest.mark.slow) for n in range(100)])
def test_both_give_the_same_states_times_and_charge(seed):
    assert_agrees(compare(scenario_table(seed)))


@pytest.mark.slow
@pytest.mark.parametrize(("seed", "charge"), [(5, 0.045), pytest.param(6, 0.02, marks=pytest.mark.soak)])
def test_so_they_do_with_micropythons_floats_and_pauses(image, seed, charge):
    """Seed 5 has a step of `rprog`, which the main loop takes up. Being 0.15 s late adds 4.5 % to its charge."""
    assert_agrees(compare(scenario_table(seed), "rp2040"), charge)


@pytest.mark.slow
@pytest.mark.soak
def test_a_discharge_at_the_top_speed_keeps_its_states_there(image):
    """It misses the targets for time and charge, by an amount that varies: see docs/evidence.md."""
    found = compare(scenario_table(13), "rp2040")
    assert found.virtual_states == found.simulated_states
    print(f"emulated: {found.time:.2f} of the time allowed, and {found.charge:.1%} in charge")


def test_the_log_and_the_summary_have_the_simulators_form(run, tmp_path):
    table = {"chip": "hx8355", "duration": 20, "cell": {"voltage": 3.7}, "at": [{"time": 10, "load": "1A"}]}
    table["set"] = {"theta_ja": 0}
    simulated = run(out=tmp_path / "simulated.bdf.csv", **table).summary
    virtual = run(out=tmp_path / "virtual.bdf.csv", **table | {"cell": {"voltage": 3.7, "virtual": True}}).summary
    headers = [(tmp_path / f"{name}.bdf.csv").read_text().partition("\n")[0] for name in ("simulated", "virtual")]
    assert [name for name in headers[1].split(",") if name not in RUN_COLUMNS + DETAIL_COLUMNS] == headers[0].split(",")
    assert (virtual.end, virtual.duration_s) == (simulated.end, simulated.duration_s) == ("duration", 20)
    assert virtual.charge_mah == pytest.approx((0.575 * 20 - 1 * 10) / 3.6, rel=0.005)
    assert virtual.v_max == pytest.approx(simulated.v_max, abs=0.002)
