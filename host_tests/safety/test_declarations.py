"""What the user says of the cell, and that nothing falls back to a larger current."""

import pytest

from chargebench.errors import BenchError, InputError


@pytest.mark.parametrize("ohms", ["56k", "100k", "150k"])
def test_resistor_too_large_to_measure_is_refused_and_never_replaced(rig, run, ohms):
    with pytest.raises(InputError, match="too large to measure"):
        run(chip="hx8355", duration=5, cell={"scale": 0.05, "voltage": 3.7}, bench={"prog": ohms})
    board = rig(bench={"prog": ohms})
    board.bench.configure("hx8355", capacity="1Ah")  # as `charge` does, knowing nothing of the resistor
    with pytest.raises(InputError, match="set it as rprog"):
        board.bench.start()
    assert board.live_us == 0


def test_resistor_that_comes_after_the_start_takes_over_from_the_default(rig):
    board = rig().start()
    board.change(prog=10e3)
    board.wait(0.5)
    assert board.world.point.stage_a == pytest.approx(0.115, rel=0.03)


@pytest.mark.parametrize(("ohms", "amperes"), [(47e3, 1150 / 47e3), (56e3, 0), (150e3, 0)])
def test_large_resistor_that_comes_after_the_start_is_not_taken_for_none(rig, ohms, amperes):
    board = rig().start()
    board.change(prog=ohms)
    board.wait(0.05)
    assert board.world.point.stage_a == pytest.approx(amperes, rel=0.1)
    board.change(prog=10e3)
    board.wait(0.05)
    assert board.world.point.stage_a == pytest.approx(0.115, rel=0.03)


@pytest.mark.parametrize(
    ("given", "held"),
    [(50, 50), (2.9, 2.9), ("100Ah", 100), ("100mAh", 0.1), ("100", 0.1), ("+100", 0.1), ("1e2", 0.1), ("500m", 0.5)],
)
def test_capacity_that_is_small_or_has_its_unit_stands(rig, given, held):
    bench = rig().bench
    bench.configure("hx8355", capacity=given)
    assert float(bench.query("CELL:CAP?")) == pytest.approx(held)


def test_large_bare_capacity_is_refused_with_both_readings(rig, run):
    with pytest.raises(InputError, match="100 mAh or 100 Ah"):
        rig().bench.configure("hx8355", capacity=100)
    with pytest.raises(InputError, match="1000 mAh or 1000 Ah"):
        rig().bench.configure("hx8355", capacity="1k")
    assert run(chip="hx8355", duration=0.1, cell={"scale": 40}).summary.end == "duration"


@pytest.mark.parametrize(("chemistry", "v_max"), [("LiFePO4", 3.65), ("Li-ion", 4.25), ("lihv", 4.4), ("4.4V", 4.45)])
def test_chemistry_sets_v_max(rig, chemistry, v_max):
    bench = rig().bench
    bench.configure("hx8355", settings={"v_float": 3.6}, chemistry=chemistry)
    assert float(bench.query("LIM:SET? v_max")) == pytest.approx(v_max)


def test_lifepo4_is_refused_a_float_of_4v2(rig, cli):
    bench = rig().configure().bench
    assert bench.query("CELL:CHEM?;CHEM LIFEPO4;CHEM?") == "LIION;LIFEPO4"
    with pytest.raises(InputError, match="v_max"):
        bench.start()
    for words in (("sim", "--limit", "chemistry=lfp"), ("charge", "--port", "sim", "--chemistry", "lfp")):
        outcome = cli(*words, "--chip", "hx8355")
        assert outcome.status == 2 and "3.680 V" in outcome.err


def test_unknown_chemistry_offers_the_nearest(run):
    with pytest.raises(InputError, match="lifepo4"):
        run(chip="hx8355", limits={"chemistry": "lifep04"})


@pytest.mark.parametrize(("limits", "end"), [({}, "fault:tap"), ({"no_taps": True}, "duration")])
def test_pack_with_no_taps_runs_only_if_declared(run, limits, end):
    assert run(chip="hm8211", duration=2, bench={"taps": False}, limits=limits).summary.end == end


def test_every_hazard_fits_the_supervisors_table(rig):
    firmware = rig().target.firmware
    assert len(firmware["safety.hazards"].CHECKS) <= firmware["engine.comparators"].SIGNALS


def test_exposures_show_how_near_each_limit_is(rig):
    board = rig(limits={"time": 10})
    assert board.bench.exposures() == []
    board.start().wait(4.85)
    board.change(fault="cell_frozen")
    board.wait(0.15)
    rows = {row.name: row for row in board.bench.exposures()}
    assert (rows["time"].limit, rows["time"].fill) == (10, pytest.approx(0.51, abs=0.02))
    assert (rows["t_min"].value, rows["t_min"].unit) == (pytest.approx(-20, abs=2), "degC")
    assert 0 < rows["t_min"].fill < 1 and rows["t_max"].fill == 0
    assert "cell" not in rows


@pytest.mark.parametrize(
    ("change", "name", "reading"),
    [
        ({"fault": "cell_hot"}, "t_max", pytest.approx(70, abs=2)),
        ({"vcc": 12}, "vcc", pytest.approx(12, abs=0.1)),
        ({"fault": "pass_short"}, "over_current", pytest.approx(1.3 / 1.0 - 1.125 * 0.575, abs=0.1)),
    ],
)
def test_exposures_keep_the_reading_that_tripped_until_the_fault_is_cleared(rig, change, name, reading):
    board = rig().start()
    board.stops(board.change(**change))
    board.change(fault="none", vcc=5)
    board.wait(0.5)
    assert {row.name: row.value for row in board.bench.exposures() if row.fill == 1}[name] == reading
    board.bench.clear_fault()
    assert board.bench.exposures() == []


def test_exposures_show_what_kept_a_run_from_starting(rig):
    board = rig(bench={"ambient": 55})
    with pytest.raises(BenchError, match="t_max"):
        board.start()
    assert {row.name: row.value for row in board.bench.exposures()}["t_max"] == pytest.approx(55, abs=2)
