"""The six common parts in closed loop: field cases 26 to 28, and where a board cannot be true to them."""

import pytest
from pytest import approx

from chargebench import boards, chips
from chargebench.errors import BenchWarning
from chargefw.chips import CHIPS

pytestmark = pytest.mark.filterwarnings("ignore::chargebench.errors.BenchWarning")

WINDOW = {"temp_r1": "6k2", "temp_r2": "300k"}  # 45 % of VCC at 43.2 degC, and 80 % at 1.4 degC
ONE_CELL = [name for name, chip in CHIPS.items() if chip.kind == "charger" and chip.cells == 1]
BENCHES = [("pico_bench", False), ("pico_lite", False), ("pico", True)]


def states(result, protector=False):
    return [event.state for event in result.events if event.is_protector == protector]


def fixed(volts, virtual=False):
    return {"model": "fixed", "voltage": volts, "virtual": virtual}


@pytest.mark.slow
@pytest.mark.parametrize(("board", "virtual"), BENCHES)
def test_temp_pauses_a_charge_inside_the_supervisors_limits_and_replay_agrees(run, cli, tmp_path, board, virtual):
    log, steps = tmp_path / "log.csv", [{"time": t, "ambient": c} for t, c in ((10, 55), (150, -10), (400, 25))]
    cell = {"voltage": 3.6, "speed": 10, "virtual": virtual}
    settings = WINDOW | {"theta_ja": 0}
    result = run(chip="tp4056", set=settings, cell=cell, board={"name": board}, at=steps, duration=500, out=log)
    assert states(result) == ["cc", "suspended", "cc", "suspended", "cc"] and result.summary.end == "duration"
    assert result.events[1].pins == {"CHRG": "hiz", "STDBY": "hiz"}
    assert "too hot" in result.events[1].why and "too cold" in result.events[3].why
    flags = [f"--set={name}={value}" for name, value in settings.items()]
    replayed = cli("replay", log, "--chip", "tp4056", *flags, "--json").json["events"]
    assert [event["t"] for event in replayed] == approx([event.t for event in result.events], abs=10)


def test_a_hot_cell_waits_at_the_start_only_if_temp_is_in_use(run):
    hot = {"chip": "tp4056", "bench": {"ambient": 50}, "duration": 2}
    result = run(set=WINDOW, **hot)
    assert (states(result), result.summary.end) == (["suspended"], "duration")
    assert run(**hot).summary.end == "fault:t_max"


def test_a_window_beyond_the_limits_does_not_excuse_a_hot_cell(run):
    steps, cell = [{"time": 1, "ambient": 58}], {"voltage": 3.6, "speed": 20}
    result = run(chip="tp4056", set={"temp_r1": "3k9"}, cell=cell, at=steps, duration=200)
    assert "suspended" not in states(result) and result.summary.end == "fault:t_max"


def test_the_mcp73831_cycles_on_its_die_and_does_not_fold_back(run):
    result = run(chip="mcp73831", set={"theta_ja": 230}, cell=fixed(3.6), duration=20)
    assert states(result)[:3] == ["cc", "shutdown", "cc"]
    assert {event.i_set for event in result.events} == {0, 0.5}
    # 0.7 W would lift it by 161 degC, with a lag of 10 s. It gets to 150 degC at 14.98 s, and to 140 degC 0.83 s later.
    assert [event.t for event in result.events[1:3]] == approx([14.98, 15.81], abs=0.6)


@pytest.mark.parametrize("virtual", [False, True])
def test_the_xb8089d0_stays_off_until_a_charger_comes(run, virtual):
    steps = [{"time": 0.1, "cell_voltage": 2.8}, {"time": 0.2, "cell_voltage": 3.5}, {"time": 0.5, "vcc": 5}]
    table = {"chip": "tp4056", "protector": "xb8089d0", "bench": {"vcc": 0}, "cell": fixed(3.7, virtual)}
    result = run(at=steps, duration=0.6, **table)
    assert states(result, protector=True) == ["normal", "overdischarge", "sleep", "normal"]
    assert [event.t for event in result.events if event.state == "normal"] == approx([0, 0.5], abs=0.003)
    result = run(at=steps[-1:], duration=0.6, set={"protector.starts_off": "on"}, **table)
    assert [(event.state, round(event.t, 1)) for event in result.events if event.is_protector] == [
        ("waiting", 0),
        ("normal", 0.5),
    ]


def test_a_cell_that_springs_back_does_not_release_the_xb8089d0(run):
    result = run(chip="xb8089d0", cell={"voltage": 3.3, "scale": 0.1}, bench={"load": 0.5}, duration=200)
    assert states(result, protector=True) == ["normal", "overdischarge", "sleep"]


def test_the_dw01a_trips_by_the_users_r_ds_and_not_the_boards(run):
    steps = [{"time": 0.05, "for": 0.03, "load": 3.2}, {"time": 0.2, "for": 0.03, "load": 4}]
    result = run(chip="dw01a", set={"r_ds": "40mohm"}, cell=fixed(3.7), at=steps, duration=0.3)
    assert states(result, protector=True) == ["normal", "overcurrent1", "normal"]
    assert result.events[1].t == approx(0.21, abs=0.0002)


@pytest.mark.slow
@pytest.mark.parametrize("protector", chips.PROTECTORS)
@pytest.mark.parametrize("charger", ONE_CELL)
def test_any_charger_fills_a_flat_cell_through_any_protector(run, charger, protector):
    result = run(chip=charger, protector=protector, set={"rprog": "4k"}, cell={"voltage": 2.2, "scale": 0.1})
    assert result.summary.end == "done" and result.summary.v_max == approx(4.2, abs=0.025)
    assert states(result, protector=True)[-2:] == ["overdischarge", "normal"]


@pytest.mark.parametrize(
    ("board", "chip", "settings", "virtual", "text"),
    [
        ("pico_bench", "mcp73831", {}, False, "STAT high: in done its terminal is released.*pico or pico_lite"),
        ("pico_lite", "ltc4054", {}, False, "CHRG weak"),
        ("pico_bench", "dw01a", {}, False, "after 5 µs, and pico_bench after 20 µs"),
        ("pico_bench", "dw01a", {"r_ds": 0.02}, False, "short circuit at 49 A"),
        ("pico_bench", "dw01a", {"r_ds": 0.02}, False, "more than 5 A"),
        ("pico", "xb8089d0", {}, True, "after 75 µs, and here the next tick"),
    ],
)
def test_a_board_says_at_the_start_where_it_cannot_be_true(run, board, chip, settings, virtual, text):
    with pytest.warns(BenchWarning, match=text):
        run(chip=chip, set=settings, cell=fixed(3.7, virtual), board={"name": board}, duration=0.01)


@pytest.mark.parametrize("name", [*chips.RESERVED_NAMES, "tp4056", "mcp73832", "ltc4054", "xb8089d0"])
def test_pico_bench_has_nothing_to_say_of_the_others(name):
    assert boards.shortfalls("pico_bench", chips.configure(name)) == []
