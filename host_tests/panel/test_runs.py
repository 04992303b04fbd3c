"""What the page shows of a run, and what its knobs do to one."""

import itertools
import re

import pytest

from chargebench import chips
from chargebench.panel.knobs import Knobs
from chargebench.sim.scenario import make_scenario
from chargefw.chips import CHIPS


def number(gauge):
    return float(gauge[1].split()[0])


def offered(panel):
    return set(re.findall(r'value="(\w+)"', panel.now()["parts"]["field-fault"]))


@pytest.mark.parametrize("chip", ["hm8211", "hx8355"])
def test_a_healthy_charge_has_one_calm_gauge_for_the_cells_true_voltage(local, chip):
    panel = local(chip=chip, cell={"voltage": 4.19, "speed": 1000})
    panel.start()
    panel.sleep(20)
    panel.until(lit=["done"])  # the stage is off, which is when the supervisor's own reading is 30 mV low
    true_v = max(panel.do(panel.bench.simulation.truth)["cells"])
    panel.wait_until(lambda: number(panel.gauges()["Cell voltage"]) == pytest.approx(true_v, abs=0.008))
    gauges = panel.gauges()
    assert {mood for mood, _ in gauges.values()} == {"calm"}
    assert [label for label, gauge in gauges.items() if gauge[1].startswith("4.")] == ["Cell voltage"]


@pytest.mark.parametrize(
    ("chip", "knob", "label", "reading"),
    [
        ("cst5356", {"fault": "cell_hot"}, "Cell too hot", 70),
        ("cst5356", {"fault": "pass_hot"}, "Pass device", 110),
        ("cst5356", {"vcc": "12V"}, "Supply", 12),
        ("hm8211", {"fault": "cell_high"}, "Cell voltage", 4.42),
    ],
)
def test_after_a_fault_the_gauges_keep_the_reading_that_tripped_until_it_is_cleared(local, chip, knob, label, reading):
    panel = local(chip=chip)
    panel.start()
    panel.wait_until(panel.gauges)
    panel.set(**knob)
    panel.sleep(2)
    panel.until(mood="fault")
    gauges = panel.gauges()
    assert (gauges[label][0], number(gauges[label])) == ("beyond", pytest.approx(reading, rel=0.02))
    assert gauges["Charge time"][0] == "calm"
    panel.do(panel.session.clear)
    assert panel.gauges() == {}


def test_a_fault_that_keeps_a_run_from_starting_shows_its_reading(local):
    panel = local()
    panel.start(limits="t_max=20")
    panel.until(mood="fault")
    mood, _ = gauge = panel.gauges()["Cell too hot"]
    assert (mood, number(gauge)) == ("beyond", pytest.approx(25, abs=1))


def test_a_run_for_a_set_time_ends_then(local):
    panel = local()
    panel.start(until="duration", duration="2s")
    panel.wait_until(lambda: panel.now()["lit"])
    panel.sleep(3)
    now = panel.until(mood="idle")
    assert (now["parts"]["status"].split(), now["lit"]) == (["Off:", "ended", "after", "2", "s"], [])


def test_a_run_until_done_ends_with_the_green_lamp_lit_and_the_protectors_dark(local):
    panel = local(cell={"voltage": 4.1, "speed": 1000})
    panel.start(until="done", protector="hx3080a")
    panel.sleep(30)
    now = panel.until(mood="idle")
    lamps = dict(re.findall(r'data-pin="(\w+)" data-level="(\w+)"', now["parts"]["readouts"]))
    assert (now["lit"], lamps) == (["done"], {"CHRG": "hiz", "STDBY": "low", "CHARGE": "hiz", "DISCHARGE": "hiz"})


@pytest.mark.parametrize(("speed", "knob"), [("300", {"load": "10mA"}), ("auto", {"corner": "min"})])
def test_a_knob_drops_any_speed_to_real_time_for_a_while(local, monkeypatch, speed, knob):
    monkeypatch.setattr("chargebench.panel.pace._MEASURE_S", float("inf"))  # or a busy computer lowers the pace
    panel = local(cell={"voltage": 3.6, "scale": 0.33})

    def runs(how):
        return how in panel.now()["parts"]["status"]

    panel.set(speed=speed)
    panel.start(capacity="1000mAh")
    panel.wait_until(lambda: runs("300 ×"))
    panel.sleep(20)  # less than the time between two samples at this speed
    panel.set(**knob)
    turned_t = panel.do(panel.bench.status).t
    panel.sleep(1)
    panel.wait_until(lambda: panel.session.history.last.t > turned_t + 0.5)
    panel.do(lambda: None)
    assert runs("real time")
    panel.sleep(3)
    panel.wait_until(lambda: runs("300 ×"))


def test_a_served_benchs_knobs_are_read_from_it_and_not_from_the_scenario(local):
    panel = local(bench={"source_resistance": 0.5})
    panel.start(vcc="6V", load="20mA")
    panel.sleep(1)
    simulation = panel.bench.simulation

    def read_as_the_next_panel_would():
        simulation.set(cell="reversed")
        simulation.pace(300)
        return Knobs(panel.bench, simulation, make_scenario({"chip": "cst5356"}), ours=False).values

    wanted = {"vcc": "6 V", "load": "20 mA", "cell": "reversed", "speed": "300"}
    assert wanted.items() <= panel.do(read_as_the_next_panel_would).items()


def test_only_faults_that_can_act_on_the_chosen_chips_are_offered(local):
    panel = local()
    of_a_charger, of_a_protector, of_a_pack = {"pass_short"}, {"vm_adc_stuck", "cell_current_adc_stuck"}, {"tap_open"}
    for fields, wanted in [
        ({"chip": "hx8355"}, of_a_charger),
        ({"protector": "hx3080a"}, of_a_charger | of_a_protector),
        ({"chip": "hx3080a"}, of_a_protector),
        ({"chip": "hm8211"}, of_a_charger | of_a_pack),
    ]:
        panel.set(**fields)
        assert offered(panel) & (of_a_charger | of_a_protector | of_a_pack) == wanted
        assert "ntc_open" in offered(panel)


@pytest.mark.parametrize("ours", [True, False])
def test_clear_fault_replaces_a_shorted_cell_and_keeps_the_other_knobs(local, ours):
    panel = local(ours)
    panel.start(vcc="5.5V")
    panel.sleep(1)
    panel.set(fault="cell_short")
    panel.sleep(1)
    panel.until(mood="fault")
    panel.do(panel.session.clear)
    panel.sleep(0.1)
    truth = panel.do(panel.bench.simulation.truth)
    assert (truth["volts"], truth["vcc"]) == pytest.approx((3.8, 5.5), abs=0.02)
    panel.start()
    panel.sleep(1)
    assert panel.until(lit=["cc"])["values"]["fault"] == "none"


@pytest.mark.slow
def test_a_note_stands_while_the_supply_limits_the_current_and_the_events_keep_it_with_the_settings(local):
    panel = local()

    def stands():
        panel.sleep(2)
        return "supply" in "".join(re.findall('"standing">(.*)<', panel.now()["parts"]["readouts"]))

    panel.set(speed="1")
    panel.start(resistor="2k")
    panel.set(vcc_limit="100mA")
    panel.wait_until(stands)
    panel.set(vcc_limit="unlimited", corner="max")
    panel.wait_until(lambda: not stands())
    events = panel.past()["parts"]["events"]
    assert [text for text in ("rprog", "vcc_limit", "supply", "max") if text not in events] == []


SINGLE = [name for name, chip in CHIPS.items() if chip.cells == 1 and name not in chips.PROTECTORS]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::chargebench.errors.BenchWarning")  # of what the board cannot copy
@pytest.mark.parametrize(("charger", "protector"), list(zip(SINGLE, itertools.cycle(chips.PROTECTORS))))
def test_each_charger_runs_behind_a_protector_with_its_own_lamps(local, charger, protector):
    panel = local()
    panel.start(chip=charger, protector=protector)
    panel.sleep(1)
    now = panel.until(lit=["cc", "normal"])
    lamps = re.findall(r'data-pin="(\w+)" data-level="(\w+)"', now["parts"]["readouts"])
    assert ([name for name, _ in lamps], lamps[0][1]) == ([*CHIPS[charger].pins, *CHIPS[protector].pins], "low")
    assert panel.past()["parts"]["diagram"].count("<svg") == 2
