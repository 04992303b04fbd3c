"""A virtual cell by SCPI alone, saved and started with no computer."""

import json

import pytest

from chargebench.errors import InputError

CELL = "CELL:VIRT ON;VIRT:MOD 100MAH,0.5;OCV 0,3.0;OCV 1,4.2"  # 1.2 V over its charge, behind half an ohm


def read(bench):
    return [float(field) for field in bench.query("WORL:READ?").split(",")]


def test_a_cell_and_its_world_are_set_and_read_back(connect):
    _, bench = connect()
    bench.write(f"CHIP cst5356;:CHIP:SET rprog,11.5K;:{CELL};:WORL:SET soc,0.25;SET cell,CONNECTED;:OUTP ON")
    assert read(bench)[:4] == pytest.approx([0.25, 3.3 + 0.1 * 0.5, 0.1, 5], abs=0.001)
    zero = float(bench.query("WORL:STEP 0.5,vcc,0;STEP 0.5,load,200MA,0.25;PLAY?"))
    assert bench.wait_for("sleep") == pytest.approx(zero + 0.5, abs=0.001)
    assert bench.query("WORL:SET? load;SET? cell;SET? rprog;ROOM?") == "0.2;CONNECTED;11500;47,4"


def test_it_is_saved_with_its_steps_and_starts_at_power_up(connect):
    target, bench = connect()
    bench.write(f"{CELL};:WORL:SET soc,0.5;STEP 2,vcc,0;:BENC:SET divider,0.25;:SYST:AUT 1;*SAV 0")
    bench.simulation.power_cycle()
    assert bench.state() == "cc"
    assert bench.wait_for("sleep") == pytest.approx(2, abs=0.001)
    bench.sleep(0.02)
    assert target.world.scaled_bat(0.5) == pytest.approx(0.25 * (3.6 + 1.2 * 0.575 * 2 / 360), abs=0.001)


def test_a_real_cells_capacity_and_a_virtual_cell_replace_each_other(connect):
    _, bench = connect("pico_bench")
    assert bench.query("CELL:CAP 1;VIRT ON;CAP?;VIRT?") == "NONE;1"
    assert bench.query("CELL:CAP 1;CAP?;VIRT?") == "1;0"
    with pytest.raises(InputError, match="declare the cell"):
        bench.write("CELL:VIRT ON;VIRT OFF;:OUTP ON")


@pytest.mark.parametrize(
    ("line", "reason"),
    [
        ("WORL:SET vcc,5", "no virtual cell"),
        ("OUTP ON", "a power stage"),
        ("CAL:SET bat_out,1.2,0;:BENC:SET divider,0.7;:CELL:VIRT ON;:OUTP ON", "cannot reach 4.35 V"),
        ("DIAG:HOLD 0.02,4", "a power stage"),
        ("MEAS:VOLT:MON?", "a power stage"),
        ("CELL:VIRT ON;:WORL:READ?", "not been started"),
        ("CELL:VIRT ON;:WORL:SET soc,0.5", "fixed cell"),
        ("CELL:VIRT ON;VIRT:MOD 1,0.1;:OUTP ON", "two or more points"),
        (f"{CELL};OCV 0.5,4.3", "must both rise"),
        (f"{CELL};:WORL:PLAY?", "only during a run"),
        (f"{CELL};:CHIP hm8211;:OUTP ON", "3 cells"),
    ],
)
def test_a_bad_start_is_refused(connect, line, reason):
    _, bench = connect()
    with pytest.raises(InputError, match=reason):
        bench.write(line)
    assert not bench.status().running and not bench.fault()


@pytest.mark.parametrize(
    "line",
    [
        "WORL:SET vcc,-1",
        "WORL:SET soc,NAN",
        "WORL:SET speed,0",
        "WORL:SET load,OPEN",
        "WORL:SET cell,3",
        "WORL:SET colour,1",
        "WORL:SET rprog,1",
        "WORL:STEP -1,vcc,0",
        "WORL:STEP 0,load,1,2,1",
        "WORL:STEP 5,load,1,1,2,4",
        "CELL:VIRT OFF",
        "CELL:VIRT:OCV 2,5",
        "BENC:SET divider,0.3",
        "CAPT:ARM volts,3",
        "CAPT:ARM state,nonsense",
        "CAPT:ARM IN5,1",
    ],
)
def test_a_bad_command_in_mid_run_is_refused_and_the_run_goes_on(connect, line):
    _, bench = connect()
    bench.write(f"{CELL};:OUTP ON")
    with pytest.raises(InputError):
        bench.write(line)
    bench.sleep(0.1)
    assert bench.state() == "cc"


@pytest.mark.parametrize("world", ["load,100", "load,-100", "vcc,40", "source_resistance,1000", "speed,1E6"])
@pytest.mark.parametrize("model", ["1E-4,1000", "1000,1E-6"])
def test_no_extreme_overflows_the_ticks_words(connect, model, world):
    """Under CPython, storing more than 32 bits in one of them raises."""
    _, bench = connect()
    bench.write(f"CHIP:PROT hx3080a;:{CELL};MOD {model};:OUTP ON;:WORL:SET {world}")
    bench.sleep(0.15)
    assert bench.status().running and all(abs(value) <= 101 for value in read(bench)[1:6])


def test_older_firmware_would_not_start_a_saved_virtual_setup_on_a_real_cell(connect):
    target, bench = connect("pico_bench")
    bench.write("CHIP hx3080a;:CELL:VIRT ON;:SYST:AUT 1;*SAV 0;*RCL 0")
    saved = json.loads(bytes(target.flash.files["settings.json"]).splitlines()[0])
    assert (saved["version"], saved["data"]["autostart"], bench.query("SYST:AUT?")) == (1, False, "1")


def test_a_module_that_two_loaders_have_noted_is_forgotten_by_both(connect):
    """On a board, a run's constructor may be the first to load its chip's file."""
    firmware = connect()[0].firmware
    outer, inner = firmware["late"].LateCode(), firmware["late"].LateCode()
    firmware["faults"].Loader = lambda: inner.load("reasons")
    outer.make("faults", "Loader")
    inner.keep_only()
    outer.keep_only()
    assert not hasattr(firmware.load("chargefw"), "reasons")
