"""The parser and the link, against SCPI-99's error codes, and with whatever a serial port may bring."""

import csv
import itertools
import random
import re

import pytest

from chargebench.files.resources import FIRMWARE_PACKAGE
from chargebench.sim.cpython.target import CPythonTarget
from chargebench.sim.scenario import make_scenario
from chargefw.chips.figures import BOUNDS

LONGEST_LINE = 256
STANDARD_CODES = {-101, -102, -104, -108, -109, -113, -131, -151, -221, -222, -224, -240, -300, -350, -363, -410}


class Terminal:
    def __init__(self, **table):
        self.target = CPythonTarget(make_scenario({"chip": "hx8355"} | table))

    def send(self, data):
        self.target.write(data)
        self.target.serve_input()
        return self.target.read().decode()

    def ask(self, line):
        return self.send(line.encode() + b"\n").removesuffix("\n")

    def errors(self):
        codes = []
        while (error := self.ask("SYST:ERR?")) != '0,"No error"':
            assert re.fullmatch(r'-\d{3},"([^"]|""){1,510}"', error)
            codes.append(int(error[:4]))
        return codes

    def wait(self, seconds):
        self.target.advance(self.target.us + seconds * 1e6)

    @property
    def fault(self):
        return self.ask("OUTP:PROT:REAS?").split('"')[1]


@pytest.fixture
def idle():
    return Terminal()


@pytest.fixture
def charging(idle):
    assert idle.ask("CELL:CAP 2.9;:OUTP ON;OUTP?") == "1"
    return idle


@pytest.mark.parametrize(
    "line",
    [
        "OUTP?",
        "outp?",
        "OUTPut:STATe?",
        ":OUTPUT:STAT?",
        "  OUTP?\t",
        "OUTP?;",
        "*CLS;OUTP?",
        "OUTP:PROT:CLE;*WAI;TRIP?",
    ],
)
def test_spellings(idle, line):
    assert (idle.ask(line), idle.errors()) == ("0", [])


@pytest.mark.parametrize("ending", [b"\n", b"\r", b"\r\n"])
def test_line_endings(idle, ending):
    assert idle.send(b"*OPC?" + ending + b"*OPC?" + ending) == "1\n1\n"


@pytest.mark.parametrize(
    ("text", "ohms"), [("1200", 1200), ("+1.2E3", 1200), ("1.2K", 1200), ("1.2 kohm", 1200), (".1MOHM", 1e5)]
)
def test_numbers(idle, text, ohms):
    assert float(idle.ask(f"CHIP:SET rprog,{text};SET? rprog")) == ohms


@pytest.mark.parametrize(
    ("line", "code"),
    [
        (b"OUTP\xff?", -101),
        (b"\x00*IDN?", -101),
        (b"OUTP::STAT?", -102),
        (b"OUTP MAYBE", -104),
        (b"CHIP:SET rprog,NAN", -104),
        (b"CHIP:SET rprog,1_000", -104),
        (b"OUTP? 1", -108),
        (b"OUTP", -109),
        (b"CHIP:SET rprog,", -109),
        (b"OUTPU?", -113),
        (b"*IDN", -113),
        (b"CHIP:SET rprog,2X", -131),
        (b'CHIP "hx8355', -151),
        (b"OUTP ON", -221),
        (b"CHIP:SET v_float,1E999", -222),
        (b"CHIP:SET v_float,-1E999", -222),
        (b"*ESE 256", -222),
        (b"CHIP lm317", -224),
        (b"*OPC?" + b" " * (LONGEST_LINE - 4), -363),
    ],
)
def test_standard_error_codes(idle, line, code):
    assert idle.send(line + b"\n") == ""
    assert (idle.errors(), idle.fault) == ([code], "none")


def test_longest_line_is_taken(idle):
    assert idle.ask("*OPC?".rjust(LONGEST_LINE)) == "1"


def test_no_part_of_an_over_long_line_is_run(idle):
    idle.send(b"CELL:CAP 2.9\n" + b":OUTP ON;" * 10_000 + b"\n")
    assert (idle.errors(), idle.ask("OUTP?")) == ([-363], "0")


def test_error_ends_its_line(idle):
    idle.ask("CELL:CAP 2.9;:CHIP:SET rprog,oops;:OUTP ON")
    assert (idle.errors(), idle.ask("OUTP?")) == ([-104], "0")


def test_current_too_large_for_the_tick_is_refused():
    terminal = Terminal(chip="hm8211")
    terminal.ask("CHIP hm8211;:CELL:CAP FIX;:OUTP ON;:CHIP:SET set_gain,1E5")
    assert (terminal.errors(), terminal.ask("OUTP?")) == ([-222], "1")


def test_half_line_waits_and_holds_nothing_up(charging):
    assert charging.send(b"OUTP") == ""
    charging.wait(60)
    assert charging.ask("?") == "1"


def test_error_queue_overflows_as_the_standard_says(idle):
    idle.send(b"NOPE\n" * 100)
    assert int(idle.ask("*ESR?")) & 0x20
    assert idle.errors() == [-113] * 15 + [-350]


def test_a_reply_of_any_length_arrives_whole(charging):
    headers = charging.ask("SYST:HELP:HEAD?")
    assert charging.ask("SYST:HELP:HEAD?" + ";HEAD?" * 40) == ";".join([headers] * 41)
    assert (charging.errors(), charging.ask("OUTP?")) == ([], "1")


@pytest.mark.parametrize("stop", [b"\nOUTP OFF\n", b";:OUTP OFF\n"])
def test_a_host_that_reads_nothing_loses_its_replies_and_can_still_stop_the_run(charging, stop):
    charging.target.mcu.host_reads = False
    charging.send(b"SYST:HELP:HEAD?" + b";HEAD?" * 30 + stop)
    for _ in range(6):
        charging.wait(0.1)
    assert not charging.target.world.circuit.stage_on
    charging.target.mcu.host_reads = True
    assert (charging.send(b""), charging.errors()) == ("\n", [-410])


def test_the_kinds_of_run_can_follow_each_other_in_any_order():
    kinds = ("INJ ON;:INJ:ADD 1,3.7,0,5,0,1;:OUTP ON", "DIAG:HOLD 0,0", "CELL:CAP 2.9;:OUTP ON")
    terminal = Terminal()
    for start in (start for order in itertools.product(kinds, repeat=3) for start in order):
        assert (terminal.ask(f"*RST;:{start};:OUTP?"), terminal.errors()) == ("1", [])
        loaded = terminal.target.firmware.load("sys").modules
        assert ("chargefw.safety.supervisor" in loaded) == start.startswith("CELL")
        assert ("chargefw.runs.stage_test" in loaded) == start.startswith("DIAG")


def test_a_refused_pulse_leaves_the_run_on(charging):
    charging.ask("DIAG:PULS? 0.01,0,0")
    assert (charging.errors(), charging.ask("OUTP?")) == ([-221], "1")


def break_handler(terminal, header, handler):
    firmware = terminal.target.firmware
    _, (module, function, _, _) = next(firmware["scpi.commands"].find(firmware.__getitem__, header + " "))
    setattr(firmware["scpi." + module], function, handler)


def raising(error):
    def fail(*_parameters):
        raise error

    return fail


@pytest.mark.parametrize(("error", "code"), [(MemoryError(), "-225"), (KeyError("oops"), "-310")])
def test_a_query_that_fails_is_an_error_and_the_run_goes_on(charging, error, code):
    break_handler(charging, "DATA:SAMPles?", raising(error))
    assert charging.ask("OUTP?;:DATA:SAMP? 0;:OUTP OFF") == "1"
    assert re.fullmatch(code + f',".*;{type(error).__name__} in .*, line \\d+"', charging.ask("SYST:ERR?"))
    charging.wait(1)
    assert (charging.fault, charging.target.world.circuit.stage_on) == ("none", True)


def test_a_reply_that_fails_half_way_still_ends_its_line(charging):
    break_handler(charging, "DATA:SAMPles?", lambda *_: (str(6 // n) for n in (2, 0)))
    assert charging.send(b"DATA:SAMP? 0\nOUTP?\n") == "3\n1\n"
    assert charging.errors() == [-310]


def test_a_command_that_fails_stops_the_run(charging):
    break_handler(charging, "CHIP:SET", raising(KeyError("oops")))
    charging.ask("CHIP:SET v_float,4.1")
    charging.wait(0.001)
    assert (charging.errors(), charging.fault, charging.target.world.circuit.stage_on) == ([-310], "main_error", False)


def test_a_failure_of_the_main_loop_names_its_exception_and_its_line(charging):
    charging.target.app.instrument.run.settings.bench["interval"] = 0
    charging.wait(0.2)
    for _ in range(2):  # a dip in the power loses none of it
        reason = charging.ask("OUTP:PROT:REAS?")
        file, line = re.search(r"raised ZeroDivisionError in chargefw/(\S+), line (\d+):", reason).groups()
        assert "// interval" in (FIRMWARE_PACKAGE / file).read_text().splitlines()[int(line) - 1]
        charging.target.power_cycle(0.05)


@pytest.mark.parametrize("byte", range(32))
def test_ctrl_c_alone_interrupts(charging, byte):
    charging.send(bytes([byte]) + b"\n")
    charging.wait(0.02)
    assert charging.target.world.circuit.stage_on == (byte != 3)


@pytest.mark.parametrize("seed", range(3))
def test_random_bytes_leave_the_run_undisturbed(charging, seed):
    draw, codes = random.Random(seed), set()
    for _ in range(300):
        noise = draw.randbytes(draw.choice((3, 40, 700))).replace(b"\x03", b"")
        charging.send(bytes(32 + byte % 95 for byte in noise) if draw.random() < 0.5 else noise)
        charging.wait(0.002)
        charging.send(b"\n")
        codes.update(charging.errors())
    assert {-101, -113, -363} <= codes <= STANDARD_CODES
    assert charging.ask("OUTP?;:CHIP:STAT?;:DATA:EVEN? 1") == '1;"cc";1,0'
    assert charging.ask("SYST:TICK?").split(",")[2] == "0"  # overruns


NUMBERS = ("0", "1", "-1", "2", "4.2", "1E-45", "1E-9", "0.003", "25", "300", "1E6", "3E38", "1E37MA", "-1E999", "INF")
WORDS = ("ON", "OFF", "none", "cc", "short", "min", "max", "FIX", "term", "ramp", '""', "'\"'", '"a;b"', "%s", "9" * 40)
CHIPS = ("hx8355", "cst5356", "hm8211", "hx3080a", "tp4056", "mcp73831", "mcp73832", "ltc4054", "dw01a", "xb8089d0")
OTHER_NAMES = ("v_max", "c_max", "t_min", "t_max", "time", "precharge", "ambient", "interval", "current_scale", "vm")


def random_command(draw, headers):
    header = re.sub(r"\[(.*?)\]", lambda match: draw.choice(("", match[1])), draw.choice(headers))
    name = draw.choice(list(BOUNDS))
    if draw.random() < 0.25:  # a figure at one end of its range
        return f"CHIP:SET {draw.choice(('', '', 'protector.'))}{name},{draw.choice(BOUNDS[name][1:])}"
    pools = draw.choice(
        (
            (),
            (),
            (NUMBERS,),
            (WORDS + CHIPS,),
            ((name, *OTHER_NAMES),),
            ((name, *OTHER_NAMES), NUMBERS),
            (OTHER_NAMES, NUMBERS, NUMBERS),
            (NUMBERS[:9],) * 6,
        )
    )
    return f"{header} {','.join(draw.choice(pool) for pool in pools)}"


@pytest.mark.parametrize("seed", [*range(4), *(pytest.param(n, marks=pytest.mark.slow) for n in range(4, 40))])
def test_any_command_with_any_parameters_is_run_or_refused(seed):
    draw = random.Random(seed)
    chip = CHIPS[seed % len(CHIPS)]
    terminal = Terminal(chip=chip)
    headers = next(csv.reader([terminal.ask("SYST:HELP:HEAD?")]))
    starts = ("OUTP ON", "OUTP ON", "INJ ON;:INJ:ADD 1,3.7,0,5,0,1;:OUTP ON", "CHIP:PROT hx3080a;:OUTP ON")
    for n in range(600):
        if n % 100 == 0:
            terminal.target.world.apply("fault", draw.choice(("none",) * 4 + ("i2c_stuck", "dac_stuck_high")))
            terminal.ask(f"*RST;:OUTP:PROT:CLE;:CHIP {chip};:CELL:CAP 2.9;:{draw.choice(starts)}")
            terminal.ask("OUTP:PROT:CLE")
        line = random_command(draw, headers) if draw.random() < 0.97 else "OUTP ON"
        reply = terminal.ask(line)
        terminal.wait(draw.choice((0, 0, 0, 0.001, 0.06)))
        codes = terminal.errors()
        assert terminal.fault not in ("main_error", "tick_error", "main_hang", "tick_stall"), line
        assert set(codes) <= STANDARD_CODES, line
        assert codes or bool(reply) == line.split()[0].endswith("?"), line
