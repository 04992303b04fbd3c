"""Lives as a test suite does on one power-on of the emulated RP2040: runs of every kind, and every query among them."""

import random
import re
import warnings

import pytest

from chargebench.bringup.selftest import selftest
from chargebench.build import build_firmware
from chargebench.client import Bench, Segment
from chargebench.client.link import split_fields
from chargebench.client.transport import TargetTransport
from chargebench.errors import BenchWarning, InputError
from chargebench.sim.rp2040.target import RP2040Target
from chargebench.sim.scenario import make_scenario

CHIPS = [("hm8211", None), ("cst5356", "hx3080a"), ("hx8355", None), ("hx3080a", None), ("hx8355", "hx3080a")]
CHIPS += [("tp4056", "xb8089d0"), ("mcp73831", "dw01a"), ("mcp73832", None), ("ltc4054", None)]
LONG_QUERIES = ["LIM:EXP?", "DATA:SAMP? 0", "DATA:EVEN? 0;EVEN? 0;REC? 0", "DATA:SETT?", "SYST:HELP:HEAD?"]
PARAMETERS = {
    "CHIP:SET?": "theta_ja",
    "LIMit:SET?": "v_max",
    "BENCh:SET?": "ambient",
    "CALibration:SET?": "bat",
    "DATA:EVENts?": "0",
    "DATA:SAMPles?": "0",
    "DATA:RECord?": "0",
    "DIAGnostic:DAC?": "0,0,0,0",
    "DIAGnostic:PULSe?": "0.01,0,0",
    "MEASure:VOLTage[:BAT]?": "AUTO",
    "WORLd:SET?": "vcc",
    "CAPTure:DATA?": "0",
    "DATA:EDGes?": "0",
}
BURSTS = {"time": 0, "every": "4.615ms", "for": "577us", "load": "2A"}
QUERIES_IN_A_RUN = 7  # dealt from a shuffled deck of them all, beside one of the long ones


class Day:
    """`taken` bytes of the heap are set aside before the firmware loads."""

    def __init__(self, image, seed, taken=0, board="pico_bench"):
        files = dict(build_firmware(board))
        files["main.py"] = b"taken = bytearray(%d)\n" % taken + files["main.py"]
        self.target = RP2040Target(make_scenario({"chip": "hx8355", "board": {"name": board}}), image, files)
        self.world, self.bench = self.target.world, Bench(TargetTransport(self.target))
        self.draw, self.deck, self.asked = random.Random(seed), [], set()
        self.memory = {"SYSTem:MEMory?": [], "SYSTem:MEMory:LARGest?": []}  # their replies
        headers = split_fields(self.bench.query("SYST:HELP:HEAD?"))
        self.queries = [
            re.sub(r"\[.*?\]", "", f"{header} {PARAMETERS.get(header, '')}").strip()
            for header in headers
            if header.endswith("?")
        ]

    @property
    def stack_bytes(self):
        """The most that the stack has held. It is the last 8192 bytes of the memory, which starts as zeros."""
        return len(bytes(self.target.emulator.mcu.sram[-8192:]).lstrip(b"\0"))

    def live(self, runs, whole_selftest=False):
        kinds, chips = [], []
        for number in range(runs):
            kinds = kinds or self.shuffled([self.charge, self.play] * 2 + [self.inject, self.trip, self.exercise])
            kind = self.selftest if whole_selftest and number == runs // 2 else kinds.pop()
            if kind not in (self.selftest, self.exercise):
                chips = chips or self.shuffled(CHIPS)
                kind(*chips.pop())
            else:
                kind()
            assert self.bench.fault() is None

    def strain(self, chip, protector):
        """What breaks the heap up soonest: a full queue of segments, then a charge with every long reply."""
        bench = self.bench
        bench.configure("cst5356", protector="hx3080a", interval=0.05)
        bench.inject([Segment(0.005, volts=volts, ramp=True) for volts in (3.5, 2.2, 3.6, 3.7) for _ in range(16)])
        bench.finish_injection()
        assert bench.new_events() and bench.new_samples()
        bench.stop()
        self.wire(chip, protector, cell={"voltage": 3.7})
        bench.configure(chip, protector=protector, capacity="2900mAh", interval=0.05)
        bench.write("CAL:SET bat,1.0001,0;STOR")
        bench.save()
        bench.start()
        bench.force_state("done")
        bench.force_state(None)
        bench.sleep(0.2)
        assert bench.new_events() and bench.new_samples()
        for query in LONG_QUERIES:
            assert bench.link.poll(query, timeout=5), query
        assert bench.status().running, bench.fault()
        bench.stop()

    def shuffled(self, items):
        return self.draw.sample(items, len(items))

    def refusal(self, query, chip, captured):
        """The reason for which the board must refuse a query in the present run, if any."""
        bare = self.bench.board == "pico"
        if query.startswith("DIAG"):
            return "not during a run"
        if bare and re.match(r"MEAS.*MONitor", query):
            return "a power stage"
        if bare and query.startswith("WORLd:BAT"):
            return "a power stage"
        if self.bench.board == "pico_bench" and query.startswith(("MEASure:INPuts", "DATA:EDGes")):
            return "inputs for a product"
        if query.startswith("WORL") and not self.bench.virtual_cell:
            return "no virtual cell"
        if query.startswith("CAPTure:DATA") and not captured:
            return "not done"
        return "no such resistor" if (query, chip) == ("MEASure:RESistance?", "hx3080a") else None

    def ask_around(self, chip=None, captured=False):
        """Every query must be answered, or refused for a reason that the manual gives. The run must go on."""
        queries = [self.draw.choice(LONG_QUERIES)]
        for _ in range(QUERIES_IN_A_RUN):
            self.deck = self.deck or self.shuffled(self.queries)
            queries.append(self.deck.pop())
        for query in self.shuffled(queries):
            self.asked.add(query)
            if reason := self.refusal(query, chip, captured):
                with pytest.raises(InputError, match=reason):
                    pytest.fail(f"{query} was answered: {self.bench.query(query)}")
            else:
                reply = self.bench.link.poll(query, timeout=5)
                assert reply, query
                if query in self.memory:
                    self.memory[query].append(int(reply))
        assert self.bench.query("OUTP?") == "1", self.bench.fault()  # this also raises any error that is queued

    def wire(self, chip, protector=None, **table):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", BenchWarning)
            self.world.load(make_scenario({"chip": chip} | ({"protector": protector} if protector else {}) | table))

    def start(self, chip, protector):
        self.wire(chip, protector, cell={"voltage": 3.7})
        self.bench.configure(chip, protector=protector, capacity="2900mAh", interval=0.05)
        if self.draw.random() < 0.3:
            self.bench.write(f"CAL:SET bat,{self.draw.uniform(0.9999, 1.0001):.6f},0;STOR;LOAD;*SAV 0;*RCL 0")
        self.bench.start(f"run {self.draw.random()}")

    def charge(self, chip, protector):
        self.start(chip, protector)
        self.bench.write(f"FORC:STAT {'overcharge' if chip == 'hx3080a' else 'done'};STAT NONE;DIE 60")
        if self.draw.random() < 0.5:
            self.bench.capture.arm("volts > 19")
        self.ask_around(chip)
        assert self.bench.status().events >= 3
        self.bench.stop()

    def play(self, chip, protector):
        """A virtual cell under a modem's bursts, with steps that wait, and a capture."""
        bench, chip = self.bench, "cst5356" if chip == "hm8211" else chip
        self.wire(chip, cell={"virtual": True})
        cell = {"model": self.draw.choice(("pan18650pf", "lgm50t")), "soc": 0.5, "speed": self.draw.choice((1, 500))}
        bench.configure(chip, protector=protector, virtual_cell=cell, interval=0.05)
        bench.start()
        bench.world.schedule([BURSTS, *({"time": 100 + n, "vcc": 5} for n in range(self.draw.choice((1, 16))))])
        bench.world.set(soc=0.4, ambient=30)
        bench.capture.arm("amperes < -1")
        while not (state := bench.query("CAPT:STAT?")).startswith("DONE"):
            bench.require_running()
        assert float(bench.query(f"CAPT:DATA? {state.split(',')[2]}").split(",")[3]) < -1
        self.ask_around(chip, captured=True)
        assert 0.2 < bench.world.read()["soc"] < 0.5
        bench.stop()

    def inject(self, chip, protector):
        self.bench.configure(chip, protector=protector, interval=0.05)
        cells, vcc = (3, 13.5) if chip == "hm8211" else (1, 5)
        levels = [self.draw.choice((2.2, 3.6, 3.7)) * cells for _ in range(self.draw.choice((4, 16, 64)))]
        self.bench.inject([Segment(0.005, volts=volts, vcc=vcc, ramp=True) for volts in levels])
        self.ask_around(chip)
        self.bench.stop()

    def trip(self, chip, protector):
        self.start(chip, protector)
        self.ask_around(chip)
        fault = self.draw.choice(("ntc_open", "ntc_short"))
        self.world.apply("fault", fault)
        while self.bench.status().running:
            self.target.advance(self.target.us + 50_000)
        assert self.bench.fault()[0] == self.bench.run_fault()[0] == fault
        self.world.apply("fault", "none")
        self.bench.clear_fault()

    def exercise(self):
        """The commands of the self-test and of calibration, with the stage on."""
        self.wire("hx8355", bench={"cell": "absent"})
        self.bench.write("DIAG:HOLD 0,0,bleed")
        self.target.advance(self.target.us + 120_000)
        self.bench.stop()
        assert len(self.bench.query("DIAG:PULS? 0.02,0.05,3.0,bleed").split(",")) == 26
        assert self.bench.query("DIAG:DAC? 0,0,0,0;CELL?;UNL")

    def selftest(self):
        self.wire("hx8355", bench={"cell": "absent"})
        assert selftest(self.bench).failures == []
