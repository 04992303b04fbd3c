"""bench.world around a virtual cell. Expected values are the datasheets', and Ohm's law."""

import pytest

from chargebench.boards import BeyondBoard
from chargebench.cells.files import load_cell, to_toml
from chargebench.cells.model import CellData
from chargebench.client import Segment, virtual_cell
from chargebench.errors import BenchWarning, InputError

FIXED = {"model": "fixed", "voltage": 3.7}
BURSTS = {"time": 0, "every": "4.615ms", "for": "577us", "load": "2A"}
R0 = load_cell("pan18650pf").r0_ohm


def states(bench):
    return [event.state for event in bench.new_events()]


@pytest.mark.parametrize("board", ["pico", "pico_lite", "pico_bench"])
def test_every_board_plays_a_charge_behind_the_protector_with_its_switches_off(play, board):
    target, bench = play({"voltage": 2.7, "speed": 500}, board=board, protector="hx3080a")
    power = target.world.mask("CHARGE_ON", "DISCHARGE_ON", "SHORT_OK", "VM_PULLDOWN")
    raised = [target.world.pins & power]
    target.world.on_edge = lambda us, pins: raised.append(pins & power)
    bench.wait_for("done", timeout=60, STDBY="low")
    assert states(bench) == ["trickle", "normal", "cc", "cv", "done"]
    assert not any(raised) and target.world.status_level("STDBY") == "low"
    assert bench.world.read()["volts"] == pytest.approx(4.2, abs=0.01)


def test_a_load_sags_the_cell_by_its_resistance_which_age_multiplies(play):
    _, bench = play({"soc": 0.5}, vcc=0)
    rest = bench.world.read()["volts"]
    for scale in (1, 3):
        bench.world.set(soc=0.5, resistance_scale=scale, load=2)
        now = bench.world.read()
        assert (rest - now["volts"], now["amperes"]) == pytest.approx((2 * R0 * scale, -2), abs=0.002)


def test_speed_fills_the_cell_faster_and_changes_nothing_else(play):
    _, bench = play({"soc": 0.2, "scale": 1 / 2.997})
    bench.world.set(speed=100)
    bench.sleep(18)
    assert bench.world.read()["soc"] == pytest.approx(0.2 + 0.575 * 18 * 100 / 3600, abs=0.002)
    assert bench.status().charge_ah == pytest.approx(0.575 * 18 / 3600, rel=0.01)


def test_a_sleeping_products_microamperes_are_counted(play):
    _, bench = play({"soc": 0.5, "scale": 0.01}, vcc=0, load="20uA")
    bench.sleep("10h")
    assert bench.status().charge_ah == pytest.approx(-200e-6, abs=1e-6)
    assert bench.world.read()["soc"] == pytest.approx(0.5 - 200e-6 / 0.02997, abs=1e-4)


def test_the_cell_follows_the_room(play):
    _, bench = play({"soc": 0.5, "speed": 1000}, vcc=0)
    bench.world.set(ambient=-20)
    bench.sleep(10)
    assert (bench.world.read()["cell_c"], bench.measure("TEMP")) == pytest.approx((-20, -20), abs=0.1)
    assert bench.status().running  # no limit protects a cell that is not there


@pytest.mark.parametrize(
    ("change", "state", "amperes"),
    [
        ({"vcc": 0}, "sleep", 0),
        ({"vcc": 3.96}, "cc", 0.26 / 0.651),  # in dropout, through the chip's 0.65 ohm
        ({"source_resistance": 2}, "cc", 1.3 / 2.651),
        ({"rprog": "5k"}, "cc", 0.23),
        ({"rprog": "open"}, "shutdown", 0),
        ({"ce": False}, "shutdown", 0),
        ({"cell": "absent"}, "no_battery", 0),
        ({"cell": "reversed"}, "reverse", 0),
        ({"cell": "shorted"}, "trickle", 0.075),
        ({"cell_voltage": 2.5}, "trickle", 0.075),
    ],
)
def test_each_change_acts_in_mid_run(play, change, state, amperes):
    _, bench = play(FIXED)
    bench.world.set(**change)
    bench.sleep(0.2)
    assert (bench.state(), bench.world.read()["stage_a"]) == (state, pytest.approx(amperes, abs=0.001))


def test_the_protector_trips_on_time_drops_bat_and_lets_go(play):
    _, bench = play(FIXED, chip="hx3080a")
    zero = bench.world.schedule([{"time": 1, "for": "5.6ms", "load": 10}, {"time": 2, "for": 1, "load": 10}])
    assert bench.wait_for("overcurrent1") == pytest.approx(zero + 2.006, abs=200e-6)
    assert (bench.world.read()["bat"], bench.world.read()["amperes"]) == (0, 0)
    assert bench.wait_for("normal") == pytest.approx(zero + 3, abs=0.002)


@pytest.mark.parametrize("every", ["4.615ms", "5ms"], ids=["gsm", "in step with the tick"])
def test_bursts_are_counted_and_their_dip_is_kept(play, every):
    _, bench = play({"soc": 0.5}, vcc=0)
    rest = bench.world.read()["volts"]
    bench.world.schedule([BURSTS | {"every": every, "until": 0.9999}])
    bench.sleep(2.1)
    pulses = 217 if every == "4.615ms" else 200
    assert bench.status().charge_ah == pytest.approx(-2 * 577e-6 * pulses / 3600, abs=1e-6)
    assert min(sample.lowest_volts for sample in bench.new_samples()) == pytest.approx(rest - 2 * R0, abs=0.003)


def test_of_two_pulses_the_latest_holds_and_a_plain_step_sets_what_they_go_back_to(play):
    _, bench = play(FIXED, vcc=0)
    steps = [{"time": 1, "for": 4, "load": 1}, {"time": 2, "for": 1, "load": 2}, {"time": 4, "load": 0.1}]
    bench.world.schedule(steps)
    seen = []
    for _ in range(6):
        bench.sleep(1 if seen else 0.5)
        seen.append(bench.world.read()["load"])
    assert seen == [0, 1, 2, 1, 1, 0.1]


def test_cancel_ends_a_pulse_and_drops_what_is_to_come(play):
    _, bench = play(FIXED)
    bench.world.schedule([{"time": 0, "for": 100, "load": 1}, {"time": 2, "vcc": 0}])
    bench.sleep(1)
    bench.world.cancel()
    bench.sleep(2)
    assert (bench.state(), bench.world.read()["load"]) == ("cc", 0)


@pytest.mark.parametrize(
    ("call", "reason"),
    [
        (lambda world: world.set(vcc=0, soc=5), "soc"),
        (lambda world: world.set(vcc=0, lode=1), "did you mean 'load'"),
        (lambda world: world.set(vcc=0, load=400), "out of range"),
        (lambda world: world.set(vcc=0, cell="cut_off"), "cannot be cut_off"),
        (lambda world: world.set(vcc=0, cell_voltage=3), "for a fixed cell"),
        (lambda world: world.schedule([{"time": 0, "vcc": 0}, {"time": 1, "for": 1, "soc": 0.1}]), "two steps"),
        (lambda world: world.schedule([{"time": 0, "vcc": 0}, BURSTS | {"for": "50us", "every": "0.2ms"}]), "0.4 ms"),
        (lambda world: world.schedule([{"time": n, "vcc": 0} for n in range(49)]), "holds 48"),
        (lambda world: world.schedule([BURSTS] * 5), "4 may repeat"),
        (lambda world: world.schedule({"time": 0, "vcc": 0}), "list of steps"),
    ],
)
def test_a_bad_change_is_refused_whole_and_the_run_goes_on(play, call, reason):
    _, bench = play({"soc": 0.5})
    with pytest.raises(InputError, match=reason):
        call(bench.world)
    bench.world.schedule([{"time": 0, "load": 0}])
    bench.sleep(1)
    assert states(bench) == ["cc"] and bench.status().running


@pytest.mark.parametrize(
    ("board", "arguments", "error", "reason"),
    [
        ("pico", {"capacity": "1Ah"}, BeyondBoard, "no power stage"),
        ("pico", {"chip": "hm8211", "virtual_cell": True}, BeyondBoard, "3 cells"),
        ("pico", {"virtual_cell": {"sok": 1}}, InputError, "did you mean 'soc'"),
        ("pico", {"virtual_cell": True, "divider": 1}, InputError, "divider"),
        ("pico_bench", {"virtual_cell": True, "capacity": "1Ah"}, InputError, "not both"),
        ("pico_bench", {"virtual_cell": True, "settings": {"rprog": "terminal"}}, BeyondBoard, "PROG terminal"),
    ],
)
def test_what_a_board_cannot_play_is_refused(connect, board, arguments, error, reason):
    with pytest.raises(error, match=reason):
        connect(board)[1].configure(**{"chip": "cst5356"} | arguments)


def test_the_same_calls_move_a_simulated_cell(connect):
    _, bench = connect("pico_bench")
    bench.configure("cst5356", capacity="3Ah")
    bench.start()
    bench.world.set(soc=0.5, resistance_scale=2, speed=10, vcc=0)
    bench.world.schedule([{"time": 0.1, "load": 1}])
    bench.sleep(0.101)
    now = bench.world.read()
    assert (bench.state(), now["speed"], now["load"]) == ("sleep", 10, 1)
    assert (now["soc"], now["volts"]) == pytest.approx((0.5, 3.672 - 2 * R0), abs=0.002)


def test_a_fitted_cell_with_a_long_curve_is_thinned_to_a_millivolt(play, tmp_path):
    curve = tuple((n / 2000, 3.0 + 1.2 * (n / 2000) ** 0.5) for n in range(2001))
    (path := tmp_path / "cell.toml").write_text(to_toml(CellData("own", 1.0, 0.1, (), curve, 15, 0.02)))
    _, bench = play({"model": str(path), "soc": 0.5}, vcc=0)
    assert len(virtual_cell.thin(curve, 64)) == 64
    for soc in (0.003, 0.1, 0.77):
        bench.world.set(soc=soc)
        assert bench.world.read()["volts"] == pytest.approx(3.0 + 1.2 * soc**0.5, abs=0.001)


def test_a_scenario_with_more_steps_than_the_board_holds_is_fed_as_it_goes(run):
    steps = [{"time": n / 20, "load": n % 2} for n in range(1, 201)]
    result = run(chip="hx3080a", duration=11, cell=FIXED | {"virtual": True}, at=steps)
    assert result.summary.charge_mah == pytest.approx(-5 / 3.6, rel=0.002)


def test_a_charge_that_cannot_end_is_ended_with_a_warning(run):
    with pytest.warns(BenchWarning, match="could not end by itself"):
        result = run(chip="hx8355", cell={"virtual": True, "scale": 0.1, "speed": 500}, bench={"load": 0.2})
    assert (result.states()[-1], result.summary.end) == ("cv", "duration")


def test_each_run_starts_as_the_last_did_whatever_its_steps_changed(play):
    _, bench = play({"soc": 0.5})
    bench.world.set(rprog="10k", ambient=60, soc=0.9)
    bench.stop()
    bench.start()
    now = bench.world.read()
    assert (now["stage_a"], now["ambient"], now["soc"]) == pytest.approx((0.575, 25, 0.5), abs=0.001)


def test_between_runs_it_reads_as_the_last_ended_or_as_it_has_been_set_since(connect):
    _, bench = connect()
    bench.configure("hx3080a", virtual_cell={"voltage": 3.6739, "scale": 1 / 2.997, "speed": 100})
    assert bench.world.read()["soc"] == pytest.approx(0.5023, abs=1e-4)  # a point of the cell's file
    bench.world.set(load=0.36)
    bench.start()
    bench.sleep(10)
    bench.stop()
    assert bench.world.read()["soc"] == pytest.approx(0.4023, abs=0.001)
    assert bench.status().v_max == pytest.approx(3.6739, abs=1e-4)
    bench.world.set(soc=1, vcc=4.5)
    assert (bench.world.read()["volts"], bench.world.read()["vcc"]) == pytest.approx((4.1779, 4.5))


@pytest.mark.parametrize("speed", [5000, 50_000])
def test_a_very_quick_cell_does_not_leap_over_the_float_voltage(play, speed):
    _, bench = play({"soc": 0.2, "scale": 0.05, "speed": speed})
    bench.wait_for("done")
    assert bench.status().v_max <= 4.201


def test_injection_is_refused_beside_a_virtual_cell_as_it_would_close_the_real_switches(connect):
    target, bench = connect("pico_bench")
    bench.configure("cst5356", protector="hx3080a", virtual_cell=True)
    with pytest.raises(InputError, match="cannot both"):
        bench.inject([Segment(0.1, 3.7)])
    assert not target.world.pins & target.world.mask("CHARGE_ON", "DISCHARGE_ON")
