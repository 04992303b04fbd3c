"""Notes say what limits the current and why a charge cannot end: in `sim`, and from what a real board reports."""

import pytest
from pytest import approx

from chargebench.client import Bench
from chargebench.logs.notes import NOTE
from chargebench.runs.charge import Charge
from chargebench.runs.explain.finding import NOTHING, Debounce, Finding
from chargebench.sim.run import simulate
from chargebench.sim.scenario import make_scenario

pytestmark = pytest.mark.filterwarnings("ignore::chargebench.errors.BenchWarning")
slow = pytest.mark.slow
LITE = {"name": "pico_lite"}


@pytest.fixture
def on_a_board(plug_in):
    """Runs a scenario on a board that shows nothing of its simulator, with a sample every `interval`."""

    def run(table, interval=1.0):
        scenario, cable = make_scenario(table), plug_in(**{"cell": {}} | table)
        cable.slowness, cable.wait = (
            10 * interval,
            lambda seconds: cable.target.advance(cable.target.us + seconds * 1e6),
        )
        bench, capacity = Bench(cable), scenario.cell.capacity_ah
        ambient = scenario.bench["ambient"]
        bench.configure(scenario.setup, capacity=capacity, limits=scenario.limits, ambient=ambient, interval=interval)
        return Charge(bench).run(scenario.duration)

    return run


@pytest.fixture(params=["sim", "board", "virtual"])
def anywhere(request, on_a_board):
    def run(**table):
        table = {"chip": "hx8355", "duration": 4} | table
        if request.param == "board":
            return on_a_board(table)
        return simulate(make_scenario(table | {"cell": table.get("cell", {}) | {"virtual": request.param != "sim"}}))

    return run


def explanations(result):
    return [note for note in result.notes if note.kind == NOTE and note.cause]


def milliamperes(note):
    return int(note.what.partition(" mA")[0].split()[-1])


def test_a_weak_supply_is_named_with_the_current_that_flows(anywhere):
    (note,) = explanations(anywhere(cell={"voltage": 3.8}, bench={"source_resistance": 4}))
    assert (note.cause, milliamperes(note)) == ("supply", approx(1200 / 4.7, abs=10))


def test_a_low_supply_is_dropout_and_one_under_float_never_ends(anywhere):
    (note,) = explanations(anywhere(cell={"voltage": 3.9}, bench={"vcc": 4.15}))
    assert (note.cause, milliamperes(note)) == ("dropout", approx(250 / 0.7, abs=20))
    assert "cannot end" in note.what


def test_heat_is_named(anywhere):
    (note,) = explanations(anywhere(cell={"voltage": 3.5}, set={"die_lag": 0.3}))
    assert (note.cause, milliamperes(note)) == ("heat", approx(95 / 150 / 1.48 * 1000, abs=10))


def test_a_limit_that_ends_is_noted_too(run):
    steps = [{"time": 2, "source_resistance": 0}]
    result = run(chip="hx8355", duration=5, cell={"voltage": 3.9}, bench={"source_resistance": 4}, at=steps)
    assert [note.cause for note in explanations(result)] == ["supply", "none"]


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ({"chip": "hm8211", "set": {"r1": 0.15}, "cell": {"voltage": 3.7}, "bench": {"vcc": 13}}, "board"),
        ({"board": LITE, "cell": {"voltage": 3.9}, "bench": {"vcc": 4.4}}, "board"),
        (
            {"board": LITE, "set": {"theta_ja": 0, "rprog": "1k7"}, "cell": {"voltage": 3.0}, "bench": {"vcc": 7}},
            "board",
        ),
        ({"cell": {"voltage": 3.1}, "bench": {"vcc_limit": 0.3}}, "supply"),
    ],
)
def test_the_board_and_a_current_limit_are_told_apart(run, on_a_board, table, cause):
    table = {"chip": "hx8355", "duration": 3} | table
    for result in (run(**table), on_a_board(table)):
        assert [note.cause for note in explanations(result)] == [cause]


@pytest.mark.parametrize(
    "table",
    [
        {"cell": {"voltage": 4.1, "scale": 0.3}},
        pytest.param({"cell": {"voltage": 2.7, "scale": 0.3}, "set": {"theta_ja": 0}}, marks=slow),
        pytest.param({"cell": {"voltage": 4.17, "model": "lgm50t", "resistance_scale": 3}}, marks=slow),
        pytest.param({"cell": {"voltage": 4.0, "scale": 3}, "bench": {"lead_resistance": 0.5}}, marks=slow),
        pytest.param({"cell": {"voltage": 4.0, "resistance_scale": 5}, "set": {"rprog": "10k"}}, marks=slow),
        pytest.param({"cell": {"voltage": 4.0, "scale": 0.3}, "bench": {"load": "60mA"}}, marks=slow),
        pytest.param({"cell": {"voltage": 4.0, "scale": 0.3}, "protector": "hx3080a"}, marks=slow),
        pytest.param({"cell": {"voltage": 4.0, "scale": 0.3}, "board": LITE}, marks=slow),
    ],
)
def test_a_healthy_charge_needs_no_explaining(run, on_a_board, table):
    table = {"chip": "hx8355"} | table
    for result in (run(**table), on_a_board(table, interval=30)):
        assert (result.summary.end, explanations(result)) == ("done", [])


@slow
def test_a_board_that_cannot_see_the_cells_current_infers_a_standing_load(on_a_board):
    table = {"chip": "hx8355", "cell": {"scale": 0.4, "voltage": 4.1}, "bench": {"load": 0.1}, "limits": {"time": "2h"}}
    result = on_a_board(table, interval=30)
    (note,) = explanations(result)
    assert (note.cause, milliamperes(note)) == ("load", approx(100, abs=12))
    assert note.t < 3600
    assert result.summary.end == "fault:time" and "a load of about" in result.summary.reason


def test_it_infers_a_load_that_outweighs_the_trickle(on_a_board):
    table = {"chip": "hx8355", "set": {"rprog": "3k"}, "cell": {"scale": 0.2, "voltage": 2.7}, "bench": {"load": 0.075}}
    summary = on_a_board(table, interval=5).summary
    assert summary.end == "fault:flat_cell"
    assert "outweighs the 48 mA trickle" in summary.reason and "discard" not in summary.reason


def test_a_flat_cell_with_no_load_is_still_one_to_discard(run, on_a_board):
    table = {"chip": "hx8355", "set": {"rprog": "20k"}, "cell": {"voltage": 0.9}}
    for result in (run(**table), on_a_board(table)):
        assert "discard" in result.summary.reason


def test_a_known_load_is_named_with_a_virtual_cell_too(run):
    result = run(chip="hx8355", duration=8, cell={"voltage": 4.19, "virtual": True}, bench={"load": 0.1})
    (note,) = explanations(result)
    assert "a load of 100 mA keeps the current over termination, 80 mA" in note.what


def test_a_cause_that_comes_and_goes_does_not_flood_the_record():
    debounce, heat = Debounce(0.4), Finding("heat", "hot", 0.3)
    notes = [
        note for t in range(10_000) for note in debounce.take(t, heat if t // 5 % 2 else NOTHING._replace(what="ok"))
    ]
    assert len(notes) < 40 and debounce.standing.cause == "heat"


def test_the_live_view_shows_the_note_and_no_current_that_does_not_flow(cli, plug_in, log):
    plug_in(cell={"voltage": 3.5}, bench={"vcc": 5.8, "source_resistance": 50})
    flags = ("--chip", "cst5356", "--set", "rprog=3k", "--capacity", "2900mAh", "--duration", "4s")
    shown = " ".join(cli("charge", *flags, "--port", "cable", "--out", log).err.split())
    assert "the supply limits the current to 45 mA" in shown and "cc 383" not in shown
