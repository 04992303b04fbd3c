"""A chip unlike the built-in ones, from its rules to the host: three pins, and as many states as there is room for."""

from types import SimpleNamespace

import numpy as np
import pytest

from chargebench import chips
from chargebench.chips.diagram import exits
from chargebench.client import Bench
from chargebench.errors import InputError
from chargebench.logs.read import Log
from chargebench.replay import replay
from chargebench.sim.cpython.target import CPythonTarget
from chargebench.sim.scenario import make_scenario
from chargebench.sim.serve import DirectTransport
from chargefw import signals as s
from chargefw.chips import CHIPS, charger, logic, protector
from chargefw.chips.figures import CHARGER, Chip

# The chip: over 6.5 V it stops and pulls FAULT low. Once the supply is back, it pulls FAULT weakly for 50 ms.
VCC_HIGH, WAITED = logic.FIRST_OWN_FLAG, logic.FIRST_OWN_FLAG << 1
STATES = list(charger.STATES)
while len(STATES) < 28:
    charger.add_cycle_state(STATES, f"unused{len(STATES)}", "none")
OVERVOLTAGE = charger.add_cycle_state(STATES, "overvoltage", "none", charger.LOW * logic.PIN3)
WAITING = charger.add_cycle_state(STATES, "waiting", "none", charger.WEAK * logic.PIN3, arms=WAITED)
RULES = (
    logic.rule(logic.ANY, OVERVOLTAGE, when=VCC_HIGH, why="VCC is {vcc:.1f} V"),
    logic.rule(OVERVOLTAGE, WAITING, why="VCC is back"),
    logic.rule(WAITING, charger.TRICKLE, when=WAITED, why="the wait is over"),
)


def comparators(_values):
    return logic.above(VCC_HIGH, s.VCC, 6.5e6), logic.above(WAITED, s.ZERO, 0, delay_us=50_000)


def make_chip(*pins):
    cycle = charger.PROTECT + RULES + charger.CHARGE + charger.TERMINATE_AND_RECHARGE
    rules = charger.logic(STATES, cycle, (charger.FOLD_BACK,), comparators)
    return Chip("own", CHARGER, 1, pins, rules, **CHIPS["hx8355"].figures)


THREE_PINS = make_chip("CHRG", "STDBY", "FAULT")
EXPECTED = [
    ("trickle", {"CHRG": "low", "STDBY": "hiz", "FAULT": "hiz"}),
    ("overvoltage", {"CHRG": "hiz", "STDBY": "hiz", "FAULT": "low"}),
    ("waiting", {"CHRG": "hiz", "STDBY": "hiz", "FAULT": "weak"}),
    ("trickle", {"CHRG": "low", "STDBY": "hiz", "FAULT": "hiz"}),
]


def build_in(target, chip):
    package = target.firmware["chips"]
    package.NAMES = (*package.NAMES, chip.name)
    target.firmware["late"].sys.modules[f"chargefw.chips.{chip.name}"] = SimpleNamespace(**{chip.name.upper(): chip})


def bench_with(chip, check_pins=True):
    """A simulated board that has the chip, and a waveform queued: a flat cell, and a supply of 5 V, 7 V, then 5 V."""
    target = CPythonTarget(make_scenario({"chip": "hx8355"}))
    build_in(target, chip)
    if not check_pins:
        target.firmware["engine.answers"].check_pins = lambda *_: None
    bench = Bench(DirectTransport(target))
    bench.write("CHIP own;:BENC:SET interval,0.05;:INJ ON")
    for vcc in (5, 7, 5):
        bench.write(f"INJ:ADD 0.2,2.5,0,{vcc},0,1")
    return bench


def test_the_host_reads_its_states_and_pins_from_events_and_samples(monkeypatch):
    monkeypatch.setitem(CHIPS, "own", THREE_PINS)
    bench = bench_with(THREE_PINS, check_pins=False)
    bench.write("OUTP ON")
    assert bench.wait_for("waiting", FAULT="weak") == pytest.approx(0.4, abs=0.001)
    bench.sleep(0.3)
    events, samples = bench.new_events(), bench.new_samples()
    assert [(event.state, event.pins) for event in events] == EXPECTED
    assert [event.t for event in events] == pytest.approx([0, 0.2, 0.4, 0.45], abs=0.001)
    assert (events[1].why, events[1].i_set) == ("VCC is 7.0 V", 0)
    assert {(each.state, each.pins) for each in samples if 0.22 < each.t < 0.38} == {
        ("overvoltage", "CHRG=hiz STDBY=hiz FAULT=low")
    }
    assert not any(each.thermal or each.protector_state for each in samples)
    assert not any(event.thermal or event.is_protector for event in events)


def test_its_own_states_can_be_forced():
    bench = bench_with(THREE_PINS, check_pins=False)
    bench.write("OUTP ON;:FORC:STAT waiting")
    assert (bench.state(), bench.pins()) == EXPECTED[2]
    assert bench.query("STAT:OPER:COND?") == "24"  # a waveform and a run, and none of the charging states


def test_replay_follows_its_rules():
    log = Log(np.arange(4) * 0.2, np.full(4, 2.5), np.zeros(4), {"VCC / V": np.array([5.0, 7, 5, 5])})
    events = replay(log, chips.configure(chips.Chip(THREE_PINS)))
    assert [(event.state, event.pins) for event in events] == EXPECTED


def test_its_diagram_names_its_own_flags():
    found = exits(THREE_PINS)
    assert ("overvoltage", "vcc high") in [way[:2] for way in found["any state"]]
    assert [way[:2] for way in found["waiting"]] == [("trickle", "waited")]


def test_a_board_with_two_status_terminals_refuses_it():
    bench = bench_with(THREE_PINS)
    with pytest.raises(InputError, match="own has 3 pins, and the board has terminals for 2"):
        bench.write("OUTP ON")
    assert not bench.status().running


@pytest.mark.parametrize("name", [name for name, chip in CHIPS.items() if chip.kind == CHARGER])
def test_no_built_in_charger_pulls_its_second_pin_weakly_as_no_board_can(name):
    assert not any((state.sets | state.option[1]) & charger.WEAK * logic.PIN2 for state in CHIPS[name].logic.states)


@pytest.mark.parametrize(("pins", "second_terminal_is_low"), [(("STAT",), False), (("CHRG", "STDBY"), True)])
def test_a_pin_that_the_chip_lacks_is_not_driven(pins, second_terminal_is_low):
    target = CPythonTarget(make_scenario({"chip": "hx8355"}))
    build_in(target, Chip("own", CHARGER, 1, pins, CHIPS["hx8355"].logic, **THREE_PINS.figures))
    bench = Bench(DirectTransport(target))
    bench.write("CHIP own;:INJ ON;:INJ:ADD 1,3.7,0,5,0,1;:OUTP ON;:FORC:STAT done")
    assert tuple(bench.pins()) == pins
    assert target.world.pin("STDBY") == second_terminal_is_low  # the GPIO turns on a pull-down


@pytest.mark.parametrize("name", CHIPS)
def test_each_built_in_chip_fits_the_ticks_words(name):
    chip = CHIPS[name]
    sentences = {rule.why for region in chip.logic.regions for rule in region.rules if rule.why}
    assert len(chip.logic.states) <= logic.MOST_STATES and len(sentences) <= 30 and len(chip.pins) <= 4
    values = chip.resolve("typ", {})
    own = chip.logic.own_comparators(values) if chip.logic.own_comparators else ()
    if chip.kind == CHARGER:  # termination and the PROG terminal add one each
        assert len(charger.comparators(values, chip.cells, 0) + own) + 2 <= charger.ROWS
    else:  # the bench adds one for a dead pack
        assert len(protector.comparators(values, 1) + own) + 1 <= protector.ROWS


def test_a_chip_made_with_figures_alone_takes_the_rules_of_the_one_most_like_it():
    for built_in in map(CHIPS.get, ("hx8355", "hm8211", "hx3080a")):
        bare = Chip("bare", built_in.kind, built_in.cells, built_in.pins, **built_in.figures)
        assert chips.Chip(bare).logic is built_in.logic
