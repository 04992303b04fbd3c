"""How high a cell can get when the meters err. `pytest -s` on this file prints a pack's figures."""

import random

import pytest

pytestmark = pytest.mark.filterwarnings("ignore::chargebench.errors.BenchWarning")

STARTS = {"at rest": {}, "connected later": {"cell": "absent"}, "under load": {"load": 0.35}}
LOADS = (None, (0.05, 0.01), (0.4, 0.06), (0.15, 0.1), (0.004615, 0.000577))  # every, and for


def put_every_error_at_its_limit(world, high):
    """So that this cell reads as low as it can, and the fast channels with it."""
    world.monitor._bus = (0.999, -0.0075)
    world.cell_adc._gain, world.cell_adc._offset = 0.998, -0.0005 if high == 2 else 0.0005
    world._cell_dividers = [1.0002 if lead < high else 0.9998 for lead in range(3)]
    (gains, zeros), codes = world.adc._sound, 0.002 * 32768 / 5
    gains[3], zeros[3], zeros[4] = gains[3] * 0.997, zeros[3] - codes, zeros[4] + codes
    for tap in (6, 7):
        gains[tap] *= 1.003 if tap - 6 < high else 0.997
    world._assemble(world.assembly)


def highest_cell(rig, seed, at_limits=False):
    """A pack with one cell 0.4 V fuller, or aged. The seed also chooses which, the corner, the start and the load."""
    draw = random.Random(seed)
    high, corner, start, load = (draw.choice(each) for each in (range(3), ("typ", "max"), list(STARTS), LOADS))
    pulses = [{"time": 0.5 + draw.random() / 10, "every": load[0], "for": load[1], "load": 0.5}] if load else []
    volts, others, aged = draw.choice(((4.17, 3.77, 1), (4.1, 3.77, 1.5), (3.9, 3.9, 3)))
    cell = {"voltage": [others] * 3, "resistance_scale": [1] * 3, "scale": 0.3, "speed": 50}
    cell["voltage"][high], cell["resistance_scale"][high] = volts, aged
    pack = rig(
        chip="hm8211",
        corner="max" if at_limits else corner,
        cell=cell,
        bench={"lead_resistance": 0.15} | STARTS[start],
        board={"seed": seed, "spread": 1},
        at=[{"time": 0.3, "load": 0, "cell": "connected"}, *pulses],
    )
    if at_limits:
        put_every_error_at_its_limit(pack.world, high)
    pack.start()
    while pack.world.beating and pack.target.us < 300e6:
        pack.wait(1)
    assert pack.fault == "v_max" or (not pack.fault and pack.world.highest_v < 4.25)  # held down by its load
    return pack.world.highest_v


@pytest.mark.parametrize(
    "seeds",
    [2, pytest.param(25, marks=pytest.mark.slow), pytest.param(100, marks=[pytest.mark.slow, pytest.mark.soak])],
)
def test_no_cell_of_a_mismatched_pack_passes_4v28(rig, seeds):
    seeded = max(highest_cell(rig, seed) for seed in range(seeds))
    worst = max(highest_cell(rig, seed, at_limits=True) for seed in range(1 + seeds // 10))
    print(f"\n{seeded:.4f} V on {seeds} seeded boards, {worst:.4f} V with every error at its limit")
    assert seeded < 4.28 and worst < 4.30


def test_simulator_does_not_skip_the_checks_while_noise_hides_a_cells_rise(rig):
    """The stop is due at a reading of 4.260 V. The board reads 9 mV low, and the cell rises 4 mV as the row fills."""
    assert highest_cell(rig, 49) < 4.275


def test_simulator_takes_no_long_step_while_a_warming_cells_voltage_stands_still(run):
    """With every tick run, the aged cell reaches 4.200 V."""
    cell = {"scale": 0.06884, "speed": 60, "voltage": 3.6, "resistance_scale": [1, 1, 2.445]}
    table = {"corner": "min", "set": {"r1": 0.82}, "bench": {"ambient": 8.2}, "board": {"seed": 188073, "spread": 1}}
    summary = run(chip="hm8211", duration=15, cell=cell, **table).summary
    assert (summary.end, summary.v_max) == ("duration", pytest.approx(4.200, abs=0.005))


def test_cells_converter_that_reads_low_does_not_hide_a_high_cell(run):
    cell = {"scale": 0.3, "speed": 300, "voltage": [3.8, 3.8, 4.1]}
    summary = run(chip="hm8211", duration=8, cell=cell, at=[{"time": 0.1, "fault": "cell_adc_low"}]).summary
    assert summary.faulted and summary.v_max < 4.28


@pytest.mark.parametrize("period", [90e-6, 180e-6, 300e-6, 333e-6])
def test_load_in_step_with_a_look_does_not_trim_a_cell_wrongly(run, period):
    load = {"time": 0.1, "every": period, "for": period / 2, "load": 1}
    summary = run(
        chip="hm8211", duration=0.6, cell={"scale": 0.15, "voltage": 4.18}, board={"seed": 7}, at=[load]
    ).summary
    assert summary.end == "duration"


def test_pico_lite_does_not_take_its_current_channels_offset_for_a_charge(run):
    """It is 11 mA on this board, whose cell rests in the cold."""
    board = {"name": "pico_lite", "seed": 18, "spread": 1}
    assert run(chip="cst5356", duration=1, board=board, bench={"ce": False, "ambient": -5}).summary.end == "duration"


def near_float_at_the_max_corner(rig, seed, **cell):
    board = {"seed": seed, "spread": 1}
    return rig("cv", chip="cst5356", corner="max", cell=cell, bench={"lead_resistance": 0.02}, board=board)


@pytest.mark.parametrize("meters", [["monitor_v"], ["monitor_v", "bat"]], ids=["monitor", "both"])
@pytest.mark.parametrize("seeds", [[14], pytest.param(range(60), marks=pytest.mark.slow)], ids=["1", "60"])
def test_wrong_but_plausible_calibration_keeps_the_cell_under_4v28(rig, meters, seeds):
    for seed in seeds:
        board = near_float_at_the_max_corner(rig, seed, voltage=4.15, speed=50)
        for meter in meters:
            assert board.send(f"CAL:SET {meter},0.994,-0.02;:SYST:ERR?\n".encode()).startswith(b"0,")
        board.start().wait(80)
        assert board.world.highest_v < 4.28, seed


@pytest.mark.parametrize("seed", [14, 21])
def test_monitor_that_sticks_just_under_float_keeps_the_cell_under_4v28(rig, seed):
    board = near_float_at_the_max_corner(rig, seed, voltage=4.15, speed=20).start()
    while board.bench.state() == "cc":
        board.wait(1)
    board.wait(2)
    monitor, bus_register = board.world.monitor, 2
    stuck, read = monitor.registers[bus_register] - 3, monitor.read
    monitor.read = lambda register: stuck if register == bus_register else read(register)
    board.wait(200)
    assert 4.242 < board.world.highest_v < 4.28
