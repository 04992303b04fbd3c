"""No false stops: sound cells on sound boards, anywhere within their tolerances, all charge to the end."""

import random

import pytest

CAPACITY_AH = {"pan18650pf": 2.9, "lgm50t": 5.0}
BATCH = 20


def late(soak):
    return [pytest.mark.slow] + [pytest.mark.soak] * soak


def healthy_charge(seed):
    draw = random.Random(seed)
    chip, model = draw.choice(("hx8355", "cst5356", "hm8211")), draw.choice(list(CAPACITY_AH))
    if chip == "hm8211":
        amperes, vcc = draw.uniform(0.08, 0.47), draw.uniform(13.3, 14)
        table = {"set": {"r1": 0.160 / amperes}}
    else:
        amperes, vcc = draw.uniform(0.08, 0.63 if chip == "hx8355" else 0.9), draw.uniform(4.6, 5.5)
        table = {"set": {"rprog": 1150 / amperes}, "protector": draw.choice((None, "hx3080a"))}
    c_rate = draw.uniform(0.3, 1.0)
    start = {"voltage": draw.uniform(2.5, 3.1)} if draw.random() < 0.15 else {"soc": draw.uniform(0.05, 0.98)}
    cell = {"model": model, "scale": amperes / c_rate / CAPACITY_AH[model]} | start
    load = draw.choice((0, draw.uniform(0, 0.02 * amperes)))  # under every corner's termination current
    bench = {"vcc": vcc, "load": load, "ambient": draw.uniform(5, 32)}
    bench |= {"source_resistance": draw.uniform(0, 0.3), "lead_resistance": draw.uniform(0, 0.15)}
    upset, back = draw.choice((({"load": 1.5 * amperes}, {"load": load}), ({"vcc": 0}, {"vcc": vcc}), ({}, {})))
    at = draw.uniform(20, 200)
    steps = [{"time": at} | upset, {"time": at + draw.uniform(0.001, 3)} | back] if upset else []
    return table | {
        "chip": chip,
        "corner": draw.choice(("min", "typ", "max")),
        "cell": cell,
        "bench": bench,
        "board": {"seed": seed, "spread": 1},
        "at": steps,
    }


@pytest.mark.filterwarnings("ignore::chargebench.errors.BenchWarning")
@pytest.mark.parametrize(
    "first", [0, *(pytest.param(first, marks=late(first >= 300)) for first in range(BATCH, 1000, BATCH))]
)
def test_healthy_charges_finish(run, first):
    summaries = {seed: run(**healthy_charge(seed)).summary for seed in range(first, first + BATCH)}
    assert {seed: summary.end for seed, summary in summaries.items() if summary.end != "done"} == {}
    assert max(summary.v_max for summary in summaries.values()) < 4.28


@pytest.mark.parametrize(
    "table", [{"chip": "cst5356"}, {"chip": "cst5356", "protector": "hx3080a"}, {"chip": "hm8211"}]
)
@pytest.mark.parametrize("first", [0, *(pytest.param(n, marks=late(n > 100)) for n in range(50, 400, 50))])
def test_starting_straight_into_cv_before_any_trim(rig, table, first):
    for seed in range(first, first + 50):
        board = rig("cv", board={"seed": seed, "spread": 1}, **table).start()
        board.wait(2.5 if seed % 5 == 0 else 0)
        assert board.fault is None, seed


@pytest.mark.parametrize("hertz", [20, *(pytest.param(n, marks=pytest.mark.slow) for n in (2, 7, 10, 14.2, 28.4, 217))])
@pytest.mark.parametrize("duty", [0.125, 0.5])
def test_pulsed_load_is_no_disagreement_between_the_meters(rig, hertz, duty):
    board = rig("cv", options={"every_tick": True}).start()
    for n in range(int(3 * hertz)):
        board.change(n / hertz + 0.001, load=0.9)
        board.change((n + duty) / hertz + 0.001, load=0)
    board.wait(3)
    assert board.is_charging()


@pytest.mark.parametrize("phase_s", [0.01, 0.06])
def test_load_that_pulses_in_step_with_the_taps_readings_is_no_high_cell(rig, phase_s):
    board = rig("cv", chip="hm8211", cell={"scale": 0.1}, options={"every_tick": True}).start()
    for n in range(20):
        board.change(phase_s + n / 10, load=0.9)
        board.change(phase_s + n / 10 + 0.05, load=0)
    board.wait(2.1)
    assert board.fault is None


@pytest.mark.parametrize(("chip", "corner"), [("hx8355", "typ"), ("cst5356", "max"), ("hm8211", "max")])
@pytest.mark.parametrize("seed", [1, 2, *(pytest.param(n, marks=pytest.mark.slow) for n in range(3, 20))])
def test_trims_hold_when_bat_jumps_from_zero_to_float(rig, chip, corner, seed):
    board = rig("cv", chip=chip, corner=corner, model="fixed", board={"seed": seed, "spread": 1}).start()
    board.wait(2)
    board.change(cell_voltage=0)
    board.change(1.01, cell_voltage=4.17)
    board.wait(1.04)
    assert board.fault is None
    read_v = board.target.app.hardware.tick.signals[0] / 1e6
    assert read_v == pytest.approx(board.world.point.bat, abs=0.0075 + 0.001 * read_v + 0.004)  # the INA226, and noise


def test_offset_of_the_unused_protector_channel_is_no_sign_of_a_cell(rig):
    """It is over 30 mA on this board. Each probe for a cell would cut a product that runs from BAT alone."""
    board = rig(bench={"cell": "absent", "load": 0.05}, board={"seed": 996131, "spread": 1}).start()
    board.wait(1)
    volts = []
    board.world.on_truth = lambda truth: volts.append(truth.bat)
    board.wait(1)
    assert min(volts) > 4.1


def handled_bench(seed):
    """A bench on which someone swaps cells, switches things on and off, and changes the resistor, at any moment."""
    draw = random.Random(seed)
    chip, model = draw.choice(("hx8355", "cst5356", "hm8211")), draw.choice(("fixed", "pan18650pf"))
    vcc, volts = 13.6 if chip == "hm8211" else draw.uniform(4.6, 6), (2.6, 3.7, 4.0, 4.12, 4.15)
    choices = {"vcc": (0, 0.85 * vcc, vcc, vcc), "ce": (False, True, True)}
    choices |= {} if chip == "hm8211" else {"rprog": (1200, 2000, 10_000, 40_000, "open")}
    choices |= {"cell_voltage": (0, 1, *volts)} if model == "fixed" else {}
    if draw.random() < 0.5:  # not both: a load that empties BAT as the cell leaves looks like a shorted cell
        choices["load"] = (0, 0, 0.01, 0.1, 0.4, 1.2)
    else:
        choices["cell"] = ("connected", "connected", "reversed")
    steps, now, absent = [], 0, False
    for key in draw.choices(list(choices), k=14):
        now += draw.uniform(0.001, draw.choice((0.05, 0.5, 3)))
        absent ^= key == "cell"
        steps.append({"time": now, key: "absent" if key == "cell" and absent else draw.choice(choices[key])})
    return {
        "chip": chip,
        "protector": None if chip == "hm8211" else draw.choice((None, "hx3080a")),
        "corner": draw.choice(("min", "typ", "max")),
        "cell": {"model": model, "voltage": draw.choice(volts)},
        "bench": {"vcc": vcc, "lead_resistance": draw.uniform(0, 0.3), "source_resistance": draw.uniform(0, 0.3)},
        "board": {"seed": seed, "spread": 1},
        "at": steps,
        "duration": now + 2,
    }


@pytest.mark.filterwarnings("ignore::chargebench.errors.BenchWarning")
@pytest.mark.parametrize("first", [0, *(pytest.param(n, marks=late(n > 60)) for n in range(BATCH, 200, BATCH))])
def test_handling_the_bench_stops_no_run(run, first):
    ends = {seed: run(**handled_bench(seed)).summary.end for seed in range(first, first + BATCH)}
    assert {seed: end for seed, end in ends.items() if end != "duration"} == {}


@pytest.mark.parametrize(("lead_ohm", "amperes", "trip"), [(0.02, 35, "short"), (0.07, 10, "overcurrent1")])
@pytest.mark.parametrize("at_s", [1, 1.0137])
def test_overload_that_drops_volts_in_the_leads_is_no_open_lead(run, lead_ohm, amperes, trip, at_s):
    steps = [{"time": at_s, "load": amperes}, {"time": 1.05, "load": 0}]
    result = run(chip="hx3080a", cell={"voltage": 3.8}, bench={"lead_resistance": lead_ohm}, at=steps, duration=2)
    assert (result.states(), result.summary.end) == (["normal", trip, "normal"], "duration")


@pytest.mark.parametrize("vcc", [4.52, 4.54, 4.56])
def test_voltage_trim_does_not_wind_up_in_dropout_on_a_board_of_high_resistance(rig, vcc):
    board = rig(chip="cst5356", set={"rprog": "1k2", "theta_ja": 0}, model="fixed", cell={"voltage": 4.03})
    board.world.circuit.path_ohm = 0.65 * 1.1
    board.start().wait(2)
    board.change(vcc=vcc)
    board.change(3, vcc=5.5)
    board.wait(3.02)
    assert board.fault is None and board.world.point.bat < 4.21


@pytest.mark.parametrize(
    ("change", "back"), [({"rprog": 400e3}, {"rprog": 1200}), ({"ambient": 149.7}, {"ambient": 25})]
)
def test_voltage_trim_does_not_wind_up_at_a_current_limit_of_a_few_milliamperes(rig, change, back):
    table = {"set": {"rprog": "1k2"}, "cell": {"voltage": 4.165}, "bench": {"lead_resistance": 0.1}}
    board = rig(chip="cst5356", model="fixed", board={"seed": 3, "spread": 1}, **table).start()
    board.change(3, **change)
    board.change(120, **back)
    board.wait(140)
    assert board.fault is None and board.world.point.bat < 4.21


@pytest.mark.parametrize("phase_ms", [41, *(pytest.param(n, marks=pytest.mark.slow) for n in (1, 11, 21, 31))])
def test_load_that_pulses_in_step_with_the_supervisor_is_no_open_lead(rig, phase_ms):
    board = rig(bench={"lead_resistance": 0.25}, options={"every_tick": True}).start()
    for n in range(20):
        board.change(phase_ms / 1000 + n / 20, load=3.2)
        board.change(phase_ms / 1000 + n / 20 + 0.01, load=0)
    board.wait(1.1)
    assert board.fault is None


@pytest.mark.parametrize("seed", [90, 160])
def test_board_with_a_low_stage_finishes_a_charge_of_two_milliamperes(run, seed):
    table = {"set": {"rprog": "500k"}, "cell": {"scale": 0.0014, "voltage": 4.1}, "board": {"seed": seed, "spread": 1}}
    assert run(chip="hx8355", **table).summary.end == "done"


def test_voltage_trim_does_not_wind_up_while_a_top_up_is_well_under_its_limit(run):
    table = {"chip": "cst5356", "corner": "max", "set": {"rprog": 2371}, "duration": 80}
    table["bench"] = {"source_resistance": 0.019209, "lead_resistance": 0.088665, "vcc": 5.010887}
    table["cell"] = {"model": "lgm50t", "scale": 0.15869, "speed": 13.38, "voltage": 4.18}
    cuts = {"time": 5.068253, "every": 5.5024, "for": 3.905862, "vcc": 0}
    summary = run(board={"seed": 31011, "spread": 1, "name": "pico_lite"}, at=[cuts], **table).summary
    assert summary.end == "duration" and summary.v_max < 4.25
