"""Two boards under one firmware: choosing one, what it refuses, and firmware on the wrong one."""

import itertools
import statistics

import pytest

from chargebench.client import Bench
from chargebench.client.transport import TargetTransport
from chargebench.errors import InputError
from chargebench.files import resources
from chargebench.sim.cpython.target import CPythonTarget
from chargebench.sim.parts import Draw, McuAdc
from chargebench.sim.scenario import make_scenario

INJECT = "INJ ON;:INJ:ADD 1,3.7,0,5,0,1;:OUTP ON"
LITE = {"name": "pico_lite"}
# The hardware, and the firmware on it. Any firmware runs on a bare Pico, which has nothing to tell it by.
MISMATCHES = [pair for pair in itertools.permutations(resources.BOARDS, 2) if pair[0] != "pico"]


def connect(name, firmware=None, **table):
    target = CPythonTarget(make_scenario({"chip": "hx8355", "board": {"name": name}} | table), firmware=firmware)
    return target, Bench(TargetTransport(target))


@pytest.mark.parametrize("chip", ["hx8355", "cst5356"])
def test_pico_lite_takes_a_cell_through_a_charge(cli, chip):
    flags = ["--chip", chip, "--voltage", 2.7, "--speed", 300, "--set", "theta_ja=0", "--json"]
    result = cli("sim", "--board", "Pico-Lite", *flags).json
    assert [event["state"] for event in result["events"]] == ["trickle", "cc", "cv", "done"]
    assert result["summary"]["v_max"] == pytest.approx(4.2, rel=0.005)


@pytest.mark.parametrize(
    ("table", "reason"),
    [
        ({"chip": "hm8211"}, "hm8211 needs a board with a three-cell range, and pico_lite has none: use pico_bench"),
        ({"chip": "hx3080a"}, "protector switches"),
        ({"protector": "hx3080a"}, "protector switches"),
        ({"set": {"rprog": "terminal"}}, "PROG terminal"),
        ({"bench": {"prog": "2k"}}, "PROG terminal"),
        ({"set": {"chrg_weak": 1}}, "a weak pull-down on CHRG"),
        ({"set": {"rprog": "1k2"}}, "pico_lite gives 20 to 700 mA, not 958.3 mA: use a larger resistor"),
        ({"set": {"rprog": "100k"}}, "use a smaller resistor"),
        ({"at": [{"time": 1, "rprog": "1k2"}]}, "larger resistor"),
        ({"at": [{"time": 1, "fault": "sense_open"}]}, "the fault sense_open needs a board with sense leads"),
        ({"bench": {"vcc": 9}}, "7.5 V at most"),
        ({"board": {"name": "pico_light"}}, "pico_lite"),
        ({"board": "pico_lite"}, r'\[board\], with name = "pico_lite"'),
    ],
)
def test_what_pico_lite_cannot_do_is_bad_input(run, table, reason):
    with pytest.raises(InputError, match=reason):
        run(**{"chip": "cst5356", "board": LITE} | table)


@pytest.mark.parametrize(
    "setting",
    ["CHIP hm8211", "CHIP hx3080a", "CHIP:PROT hx3080a", "CHIP:PROG TERM", "CHIP cst5356;:CHIP:SET rprog,1200"],
)
def test_the_firmware_refuses_it_too(setting):
    target, bench = connect("pico_lite")
    assert bench.board == bench.link.identity.split(",")[1] == "pico_lite"
    with pytest.raises(InputError, match="pico_lite"):
        bench.write(f"{setting};:CELL:CAP 2.9;:OUTP ON")
    assert target.world.start_us is None and not bench.fault()


def test_the_pass_device_is_kept_within_its_rating():
    target, bench = connect("pico_lite", bench={"vcc": 7.4}, cell={"model": "fixed", "voltage": 3.0})
    bench.configure("hx8355", settings={"theta_ja": 0, "rprog": "1k65"}, capacity="fixed")
    bench.start()
    target.advance(target.us + 1e6)
    assert target.world.truth().amperes * 4.4 == pytest.approx(resources.board("pico_lite").PASS_MAX_W, rel=0.03)


def assert_refuses_everything(target, bench):
    raised = []
    target.world.on_edge = lambda us, pins: raised.append(pins & ~target.world.idle_pins)
    bench.clear_fault()
    assert bench.fault()[0] == "wrong_board"
    for line in ("CELL:CAP 2.9;:OUTP ON", "CELL:VIRT ON;:OUTP ON", "DIAG:HOLD 0.02,4", INJECT):
        with pytest.raises(InputError, match=r"for another board.*--board|DIAGnostic needs"):
            bench.write(line)
    target.advance(target.us + 20_000)
    assert not any(raised) and target.world.pins == target.world.idle_pins
    assert target.world.start_us is None  # there has been no heartbeat


@pytest.mark.parametrize(("hardware", "firmware"), MISMATCHES)
def test_firmware_for_the_other_board_switches_nothing_on_and_says_why(hardware, firmware):
    target, bench = connect(hardware, firmware)
    assert_refuses_everything(target, bench)
    target.firmware_name = hardware
    target.write(b"\x03\x04")
    bench.link.connect()
    assert (bench.board, bench.fault()) == (hardware, None)


@pytest.mark.parametrize("name", resources.BOARDS)
def test_the_regulator_is_kept_out_of_burst_mode_but_a_pico_ws_radio_stays_off(name):
    target, _ = connect(name)
    assert target.world.pins >> 23 & 1
    levels = target.world.levels
    target.world.levels = lambda: levels() & ~(1 << 24)  # on a Pico W, that pin is the radio's data line
    target.power_cycle(10)
    assert not target.world.pins >> 23 & 1


def test_the_rp2040s_converter_has_its_datasheets_effective_bits_and_wide_codes():
    adc = McuAdc(Draw(0, 0))
    codes = [adc.convert(n / 40_960) for n in range(40_960)]
    error = statistics.pstdev(code - n / 10 for n, code in enumerate(codes))
    assert 2**8.0 < 4096 / (error * 12**0.5) < 2**8.7
    assert all(codes.count(wide) > 60 for wide in (512, 1536, 2560, 3584))  # the others come about 10 times
