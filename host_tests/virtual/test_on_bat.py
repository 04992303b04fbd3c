"""A board with a power stage plays the virtual cell on BAT itself. Expected values are Ohm's law and the ratings."""

import random

import pytest

from chargebench.errors import BenchWarning, InputError

MOST_A = {"pico_lite": 0.7, "pico_bench": 1.0}
boards = pytest.mark.parametrize("board", MOST_A)


def fixed(volts):
    return {"model": "fixed", "voltage": volts}


@boards
@pytest.mark.parametrize("volts", [2.5, 4.35])
def test_it_holds_bat_at_its_whole_current(play, board, volts):
    target, bench = play(fixed(volts), board=board, vcc=0)
    bench.simulation.set(load=MOST_A[board])
    bench.sleep(2)
    assert target.world.point.bat == pytest.approx(volts, abs=0.005)
    assert bench.world.read()["amperes"] == pytest.approx(-MOST_A[board], abs=0.002)
    assert (bench.world.shortcomings(), bench.fault()) == ({}, None)


@boards
def test_the_products_current_sags_bat_and_adds_to_the_load_that_is_set(play, board):
    target, bench = play(fixed(3.8), board=board, vcc=0, lead_resistance=0.5, load=0.1)
    bench.simulation.set(load=0.3)
    bench.sleep(0.3)
    assert target.world.point.bat == pytest.approx(3.8 - 0.5 * 0.4, abs=0.005)
    assert bench.world.real_bat()[:2] == pytest.approx((3.6, 0.3), abs=0.005)


@pytest.mark.slow
@boards
def test_the_product_drains_the_cell_until_the_protector_drops_bat(play, board):
    target, bench = play({"scale": 0.1, "soc": 0.2, "speed": 100}, board=board, protector="hx3080a", vcc=0)
    bench.simulation.set(load=0.29)  # 1 C, so a fifth of the charge lasts 7.2 s at this speed
    assert bench.wait_for("overdischarge", timeout=20) == pytest.approx(7.2, rel=0.1)
    bench.sleep(0.02)
    assert target.world.point.bat < 0.1
    assert (bench.world.shortcomings(), bench.fault()) == ({}, None)


@boards
def test_a_burst_past_the_boards_current_is_said_and_is_not_the_cells_sag(play, board):
    target, bench = play(fixed(3.7), board=board, vcc=0, lead_resistance=0.1)
    bench.simulation.schedule([{"time": 0.01, "load": 2, "for": 0.02}])
    bench.sleep(0.025)
    assert target.world.point.bat < 1
    assert bench.world.read()["volts"] == pytest.approx(3.7, abs=0.001) and bench.world.read()["bat"] > 3.55
    bench.sleep(0.2)
    assert bench.world.real_bat().short_s == pytest.approx(0.02, abs=0.002)
    assert bench.status().running
    [(sentence, t)] = bench.world.shortcomings().items()
    assert "board's limit" in sentence and 0.01 < t < 0.08


@boards
@pytest.mark.parametrize("changes", [{"load": 1.3}, {"load": 0.7, "vcc": 4.55}])
def test_a_lasting_overload_or_a_weak_supply_stops_the_run(play, board, changes):
    target, bench = play(fixed(4.2), board=board, vcc=0)
    bench.simulation.set(**changes)
    target.advance(target.us + 1e6)
    assert bench.fault()[0] == "overload" and not target.world.circuit.stage_on


@boards
def test_bat_never_goes_over_its_range_and_the_run_says_so(play, board):
    target, bench = play(fixed(4.6), board=board, vcc=0)
    bench.sleep(0.3)
    assert target.world.point.bat == pytest.approx(4.35, abs=0.005)
    assert "4.35 V" in next(iter(bench.world.shortcomings()))


@boards
def test_a_large_capacitor_is_neither_an_overload_nor_a_cell(connect, board):
    _, bench = connect(board, bench={"capacitance": "1000uF"})
    bench.configure("cst5356", protector="hx3080a", virtual_cell={"scale": 0.05, "voltage": 4.2})
    for _ in range(2):  # the second start finds it charged
        bench.start()
        bench.world.set(soc=0.1)
        bench.sleep(0.5)
        bench.world.set(soc=1)
        assert (bench.world.shortcomings(), bench.status().running) == ({}, True)
        bench.stop()


@boards
def test_it_refuses_to_play_with_no_supply_of_its_own(connect, board):
    _, bench = connect(board, bench={"vcc": 0})
    bench.configure("cst5356", virtual_cell=True)
    with pytest.raises(InputError, match=r"own supply is 0.0 V: give it 5.2 V"):
        bench.start()


@boards
def test_the_product_is_told_of_the_virtual_supply(play, board):
    target, bench = play(fixed(3.7), board=board)
    seen = []
    for vcc in (5, 0, 5):
        bench.world.set(vcc=vcc)
        bench.sleep(0.01)
        seen.append(target.world.vcc_is_present())
    bench.stop()
    assert [*seen, target.world.vcc_is_present()] == [True, False, True, False]


def test_out_stays_off_with_a_high_supply_and_with_a_real_cell(connect):
    target, bench = connect("pico_lite", bench={"vcc": 6})
    raised = []
    target.world.on_edge = lambda _us, pins: raised.append(pins & target.world.mask("OUT_ON"))
    bench.configure("cst5356", capacity=2.9)
    bench.start()
    bench.sleep(0.1)
    bench.configure("cst5356", virtual_cell=True)
    target.advance(target.us + 100_000)
    bench.start()
    bench.sleep(0.1)
    assert raised and not any(raised)
    assert list(bench.world.shortcomings()) == ["OUT stays off, because the board's supply is over 5.25 V"]


def test_pico_lite_keeps_its_pass_device_within_its_power(connect):
    target, bench = connect("pico_lite", bench={"vcc": 7.5})
    bench.configure("cst5356", virtual_cell=fixed(2.5))
    bench.world.set(vcc=0)
    bench.start()
    bench.sleep(0.2)
    assert target.world.circuit.limit_a * (7.5 - 2.5) == pytest.approx(2.5, rel=0.03)


@pytest.mark.slow
@boards
def test_sim_draws_the_load_from_bat_and_gives_the_simulated_cells_result(run, board):
    table = {"chip": "hx8355", "set": {"theta_ja": 0}, "board": {"name": board}}
    table |= {"bench": {"load": 0.05}, "at": [{"time": 5, "load": 0.4, "for": 3}, {"time": 10, "load": 0}]}
    cell = {"scale": 0.3, "voltage": 3.9, "speed": 100}
    simulated, virtual = (run(**table, cell=cell | {"virtual": is_virtual}) for is_virtual in (False, True))
    assert [event.state for event in virtual.events] == [event.state for event in simulated.events]
    assert virtual.summary.duration_s == pytest.approx(simulated.summary.duration_s, rel=0.02)
    assert virtual.summary.charge_mah == pytest.approx(simulated.summary.charge_mah, rel=0.02)


@boards
def test_sim_warns_of_a_load_past_the_boards_current(run, board):
    table = {"chip": "hx8355", "board": {"name": board}, "cell": {"virtual": True}, "duration": 0.3}
    with pytest.warns(BenchWarning, match="board's limit, not the cell's sag"):
        run(**table, at=[{"time": 0.1, "load": 2, "for": 0.01}])


@pytest.mark.slow
@boards
def test_bat_is_within_15_mv_on_100_uncalibrated_boards(connect, board):
    errors = []
    for seed in range(100):
        draw = random.Random(seed)
        target, bench = connect(board=board, seed=seed, spread=1)
        bench.configure("cst5356", virtual_cell=fixed(volts := draw.choice((2.5, 4.35, draw.uniform(2.5, 4.35)))))
        bench.world.set(vcc=0, lead_resistance=0.1)
        bench.simulation.set(load=(amperes := draw.uniform(0, MOST_A[board])))
        bench.start()
        bench.sleep(0.6)
        errors.append(abs(target.world.point.bat - (volts - 0.1 * amperes)))
    print(f"simulated: at most {max(errors) * 1e3:.1f} mV")
    assert max(errors) < 0.015
