"""Every limit and clock holds under pulses, PWM, pauses and a bad contact, and none of those alone stops a run."""

import pytest

pytestmark = pytest.mark.filterwarnings("ignore::chargebench.errors.BenchWarning")

SMALL = {"scale": 0.3, "voltage": 3.9}


def pulses(time, every, length, **changes):
    return {"time": time, "every": every, "for": length} | changes


BURSTS = pulses(0.15, "4.615ms", "577us", load=2)
TRAINS = {
    "bursts": BURSTS,
    "pwm": pulses(0.08, "2ms", "1ms", ce=False),
    "load in step with the checks": pulses(0.095, "50ms", "20ms", load=1.5),
    "pauses in step with the checks": pulses(0.095, "50ms", "20ms", ce=False),
}


def ending(run, **table):
    summary = run(**table).summary
    return summary.end.removeprefix("fault:"), summary.duration_s


def test_mismatched_pack_under_pulses(run):
    cell = {"scale": 0.3, "speed": 100, "voltage": [3.75, 3.75, 4.1]}
    summary = run(chip="hm8211", duration=40, cell=cell, at=[pulses(0.3, 0.4, 0.06, load=1.5)]).summary
    assert summary.end == "fault:v_max" and summary.v_max < 4.28


@pytest.mark.parametrize("aged", range(3))
@pytest.mark.parametrize("train", [BURSTS, pulses(0.15, "400us", "100us", load=0.9)], ids=["bursts", "with the tick"])
def test_aged_cell_is_judged_by_its_peaks_under_fast_pulses(run, train, aged):
    """Its mean is no higher than the others', as the load drags it further down."""
    resistances = [3 if n == aged else 1 for n in range(3)]
    cell = {"scale": 0.3, "speed": 1500, "voltage": 3.95, "resistance_scale": resistances}
    summary = run(chip="hm8211", duration=4, cell=cell, at=[train]).summary
    assert summary.end == "fault:v_max" and summary.v_max < 4.28


@pytest.mark.parametrize("scale", [0.3, 0.1])
def test_pack_whose_cells_part_by_over_a_volt_when_its_load_rests_stops_at_once(run, scale):
    cell = {"scale": scale, "voltage": [3.25, 3.25, 4.19], "resistance_scale": [1, 1, 3]}
    end, seconds = ending(
        run, chip="hm8211", duration=3, cell=cell, bench={"load": 0.4}, at=[pulses(1, 20, 0.15, load=0)]
    )
    assert end == "tap" and seconds < 1.11  # two checks


def test_load_that_is_on_before_the_start_drags_every_cell_down_alike(run):
    cell = {"model": "lgm50t", "scale": 0.17, "voltage": [3.33, 4.13, 3.33]}
    assert ending(run, chip="hm8211", duration=0.5, cell=cell, bench={"load": 0.6})[0] == "duration"


def test_high_cell_whose_peaks_all_fall_between_the_ticks(run):
    cell = {"scale": 0.3, "voltage": [3.9, 3.9, 4.19], "resistance_scale": [1, 1, 3]}
    rests = pulses(0.20005, "2ms", "100us", load=0)
    assert ending(run, chip="hm8211", duration=1.2, cell=cell, bench={"load": 0.4}, at=[rests])[0] == "v_max"


@pytest.mark.parametrize("board", ["pico_bench", "pico_lite"])
@pytest.mark.parametrize(("every", "length"), [(0.1, 0.001), (0.01, 0.0002), (0.02, 0.002)])
def test_brief_drop_outs_are_not_taken_for_a_weak_source(run, board, every, length):
    cuts = pulses(0.02005, every, length, vcc=0)
    summary = run(chip="cst5356", board={"name": board}, duration=1.5, cell=SMALL, at=[cuts]).summary
    assert summary.charge_mah == pytest.approx(575 * 1.5 / 3600 * (1 - length / every), rel=0.1)


def test_cell_that_rests_over_float_under_a_pulsing_load_is_no_shorted_pass_device(run):
    """BAT is over float only between the pulses, and the stage gives current only during them."""
    table = {"cell": {"scale": 0.3, "voltage": 4.21}, "set": {"v_float": 4.15}, "bench": {"lead_resistance": 0.2}}
    assert ending(run, chip="cst5356", duration=1.5, at=[pulses(0.1, "20ms", "8ms", load=1)], **table)[0] == "duration"


def test_bat_that_passes_through_float_under_pulses_is_not_taken_as_trimmed(run):
    """This board's untrimmed stage holds BAT 20 mV over float."""
    table = {"board": {"name": "pico_lite", "seed": 110841, "spread": 1}, "corner": "max", "set": {"rprog": 2246}}
    table |= {"cell": {"scale": 0.26, "speed": 60, "voltage": 4.2}, "bench": {"lead_resistance": 0.015, "vcc": 5.5}}
    load = pulses(0.011, "241us", "141us", load=0.41)
    assert ending(run, chip="hx8355", duration=1.8, at=[load], **table)[0] == "duration"


@pytest.mark.parametrize("off", ["1ms", "1.8ms"])
def test_shorted_pass_device_under_pwm(run, off):
    steps = [pulses(0.08, "2ms", off, ce=False), {"time": 0.1, "fault": "pass_short"}]
    end, seconds = ending(run, chip="cst5356", duration=0.2, set={"rprog": "10k"}, cell={"voltage": 3.7}, at=steps)
    assert end == "pass_short" and seconds < 0.12


@pytest.mark.parametrize(
    ("board", "source", "r_on"), [("pico_bench", 0.9, 0.65), ("pico_bench", 0.9, 0.1), ("pico_lite", 0.4, 0.65)]
)
def test_shorted_pass_device_is_found_when_only_every_second_tick_is_over_float(run, board, source, r_on):
    table = {"cell": {"scale": 0.2, "resistance_scale": 2, "voltage": 4.17}, "bench": {"source_resistance": source}}
    table |= {"board": {"name": board}, "set": {"rprog": "2k", "r_on": r_on}}
    steps = [pulses(0.20005, "400us", "200us", load=0.6), {"time": 0.25, "fault": "pass_short"}]
    end, seconds = ending(run, chip="cst5356", duration=0.4, at=steps, **table)
    assert end == "pass_short" and seconds < 0.29


@pytest.mark.parametrize(("board", "sagged"), [("pico_bench", 4.05), ("pico_lite", 4.3)])
def test_shorted_pass_device_that_conducts_only_between_the_ticks(run, board, sagged):
    steps = [pulses(0.00995, "200us", "100us", vcc=sagged), {"time": 0.05, "fault": "pass_short"}]
    table = {"board": {"name": board}, "cell": SMALL, "set": {"rprog": "4k"}}
    assert ending(run, chip="cst5356", duration=1.05, at=steps, **table)[0] == "pass_short"


def test_mean_current_allows_for_a_large_current_only_while_it_is_set(run):
    steps = [pulses(0.00995, "200us", "100us", vcc=4.05), {"time": 0.3, "fault": "pass_short"}]
    steps.append({"time": 0.05, "for": 0.1, "prog": "1k"})
    assert ending(run, chip="cst5356", duration=1.3, cell=SMALL, bench={"prog": "4k"}, at=steps)[0] == "pass_short"


@pytest.mark.parametrize("every", [0.13, 0.41])
def test_dimming_is_no_excess_of_mean_current(rig, every):
    board = rig(chip="cst5356", bench={"prog": "20k"}).start()
    for n in range(12):
        board.change(n * every, prog=2e3)
        board.change((n + 0.4) * every, prog=20e3)
    board.wait(12 * every)
    assert {row.name: row.fill for row in board.bench.exposures()}["mean_current"] == 0


def test_bursts_on_a_small_aged_pack_are_no_bad_contact(run):
    cell = {"scale": 0.1, "resistance_scale": 3, "voltage": 3.9}
    assert ending(run, chip="hm8211", duration=1.5, set={"r1": 1}, cell=cell, at=[BURSTS])[0] == "duration"


FAULTS = {"sense_open": "sense_open", "cell_frozen": "t_min", "cell_hot": "t_max", "cell_short": "cell_short"}
FAULTS |= {"adc_zero": "adc", "vcc_adc_stuck": "adc", "voltage_dac_stuck_high": "dac_stuck_high"}


@pytest.mark.parametrize(
    "train", [pytest.param(name, marks=() if name == "bursts" else pytest.mark.slow) for name in TRAINS]
)
@pytest.mark.parametrize("fault", FAULTS)
def test_fault_stops_the_run_within_a_second_under_pulses(run, fault, train):
    end, seconds = ending(
        run, chip="cst5356", duration=1.5, cell=SMALL, at=[TRAINS[train], {"time": 0.2, "fault": fault}]
    )
    assert end == FAULTS[fault] and seconds < 1.2


def test_one_dead_cell_of_three(run):
    ended = ending(run, chip="hm8211", duration=60, cell={"scale": 0.3, "voltage": [0.9, 1.85, 1.85]})
    assert ended == ("flat_cell", pytest.approx(10, abs=0.3))


def test_precharge_clock_counts_across_pauses(run):
    table = {"cell": {"scale": 0.3, "voltage": 2.2}, "bench": {"load": "74mA"}, "limits": {"precharge": "30min"}}
    ended = ending(run, chip="cst5356", duration="3h", at=[pulses(600, 600, 0.2, ce=False)], **table)
    assert ended == ("precharge", pytest.approx(1800.5, abs=1))


def test_charge_clock_counts_across_drop_outs(run):
    table = {"cell": SMALL, "bench": {"load": "300mA"}, "limits": {"time": "1h"}}
    ended = ending(run, chip="cst5356", duration="3h", at=[pulses(900, 900, 0.3, vcc=0)], **table)
    assert ended == ("time", pytest.approx(3601.2, abs=1))


def test_default_time_allows_for_a_small_current_only_while_it_is_set(run):
    table = {"cell": SMALL, "bench": {"load": "200mA", "prog": "2k"}, "at": [{"time": 60, "for": 1, "prog": "47k"}]}
    hours = 2 * 0.3 * 2.95 / 0.575 + 3
    assert ending(run, chip="hx8355", duration="14h", **table) == ("time", pytest.approx(3600 * hours, rel=0.02))


@pytest.mark.parametrize(
    ("step", "seconds"),
    [
        (pulses(0, 0.1, 0.075, ce=False), 20),  # a quarter of the time is charge
        ({"time": 2, "for": 600, "ce": False}, 605),
        ({"time": 2, "for": 1, "cell": "absent"}, 6),
        ({"time": 2, "for": 60, "cell": "absent"}, 67),  # a new cell
    ],
    ids=["pwm", "pause", "gap", "swap"],
)
def test_clock_counts_only_charging_and_restarts_only_for_a_new_cycle(run, step, seconds):
    ended = ending(run, chip="cst5356", duration=700, limits={"time": 5}, at=[step])
    assert ended == ("time", pytest.approx(seconds, abs=0.4))


def test_clock_stands_while_a_forced_state_holds_the_stage_off(rig):
    board = rig(limits={"time": 2}).start()
    board.bench.force_state("shutdown")
    board.wait(10)
    board.bench.force_state(None)
    assert board.is_charging()
    assert board.stops(board.target.us + 1.6e6) == "time"


@pytest.mark.parametrize(
    ("load", "gap", "end"), [("100mA", "10ms", "duration"), ("1A", "10ms", "duration"), ("1A", "200ms", "contact")]
)
def test_rattling_cell_is_no_fault_of_the_board(run, load, gap, end):
    rattle = pulses(1, "50ms" if gap == "10ms" else "500ms", gap, cell="absent", until=2.95)
    assert ending(run, chip="cst5356", duration=4, cell=SMALL, bench={"load": load}, at=[rattle])[0] == end


@pytest.mark.parametrize("load", [0, 0.5])
def test_pack_whose_own_protection_opens_is_named(run, load):
    table = {"cell": {"voltage": 3.8}, "bench": {"load": load}, "at": [{"time": 0.5, "cell": "cut_off"}]}
    end, seconds = ending(run, chip="hm8211", duration=3, **table)
    assert end == "pack_open" and seconds < 1.5


@pytest.mark.parametrize("phase", ["0us", "50us"])
def test_load_in_step_with_the_tick_is_no_disagreement_between_the_meters(run, phase):
    load = pulses(phase, "1ms", "100us", load=2)
    assert (
        ending(run, chip="hx8355", duration=0.7, cell=SMALL, bench={"lead_resistance": 0.25}, at=[load])[0]
        == "duration"
    )


@pytest.mark.parametrize(
    ("fault", "name"),
    [("vcc", "adc"), ("vm", "adc"), ("cell_current", "adc"), ("sense", "sense_open")],
)
def test_stuck_channel_is_found_with_nothing_moving(rig, fault, name):
    board = rig(chip="cst5356", protector="hx3080a").start()
    assert board.stops(board.change(fault=f"{fault}_adc_stuck")) == name


@pytest.mark.parametrize("seeds", [[48], pytest.param(range(100), marks=pytest.mark.slow)], ids=["1", "100"])
def test_short_circuit_level_is_trimmed(rig, seeds):
    """The HX3080A's 25 A, at a current scale of 10."""
    for seed in seeds:
        board = rig(chip="hx3080a", model="fixed", bench={"lead_resistance": 0}, board={"seed": seed, "spread": 1})
        board.start(current_scale=10)
        for amperes, state in ((2.3, "normal"), (2.7, "short")):
            board.bench.new_events()
            began = board.change(load=amperes)
            board.world.schedule(began + 170, "load", 0)
            board.wait(0.02)
            assert ("short" in [event.state for event in board.bench.new_events()]) == (state == "short"), seed
