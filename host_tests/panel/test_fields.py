"""What the page says of its fields and knobs: refusals, the preview and notices."""

import pytest

from chargebench.errors import InputError


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("vcc", "3,5", "Supply: .*decimal point"),
        ("load", "150", "Load: .*150mA"),
        ("pulse_load", "150", "Pulse load: .*150mA"),
        ("pulse_load", "lots", "Pulse load: cannot read"),
        ("pulse_for", "-1s", "Pulse for: .*out of range"),
        ("pulse_every", "", "Pulse every: cannot read"),
    ],
)
def test_a_bad_knob_is_refused_by_its_label_even_with_pulses_off_and_starts_nothing(local, name, text, message):
    panel = local()
    before = panel.now()["values"]
    with pytest.raises(InputError, match=f"^{message}"):
        panel.set(**{name: text})
    with pytest.raises(InputError, match=f"^{message}"):
        panel.start(**{name: text})
    assert (panel.now()["values"], panel.now()["mood"]) == (before, "idle")


def test_a_doubtful_load_is_remarked_on_for_as_long_as_it_is_set(local):
    panel = local()
    panel.set(load="-5")
    assert "Load: -5 A is an outside charger" in panel.now()["preview"]
    panel.set(load="150A")
    assert "150 amperes" in panel.now()["preview"]
    panel.set(load="150mA")
    assert not panel.now()["doubtful"]


@pytest.mark.parametrize(
    ("ours", "fields", "line"),
    [
        (True, {"resistor": "1,2k"}, "Resistor: cannot read"),
        (True, {"chip": "hm8211", "resistor": "1k"}, "Resistor: 1 kΩ is out of range"),
        (True, {"vcc": "20"}, "Supply: 20 V would damage"),
        (True, {"ambient": "hot"}, "Die ambient: cannot read"),
        (True, {"capacity": "900Ah"}, "Cell capacity: 900 Ah is out of range"),
        (True, {"voltage": "9"}, "Cell starts at: 9 V is out of range"),
        (True, {"until": "duration", "duration": "soon"}, "Run time: cannot read"),
        (True, {"settings": "v_float=high"}, "Other figures: v_float: cannot read"),
        (True, {"limits": "t_mx=40"}, "Limits: unknown limit"),
        (True, {"capacity": "100mAh"}, "over c_max"),
        (False, {"settings": "v_float=4.4"}, "not under v_max"),
        (False, {"interval": "1ms"}, "Log every: 1 ms is out of range"),
        (False, {"protector": "hx3080a", "current_scale": "0"}, "Current scale: 0 is out of range"),
    ],
)
def test_the_preview_tells_what_start_would_refuse_by_the_fields_label(local, ours, fields, line):
    panel = local(ours)
    panel.set(**fields)
    assert line in panel.now()["preview"]
    with pytest.raises(InputError):
        panel.start()


def test_the_preview_gives_the_current_that_the_board_can_give_and_starts_warnings(local):
    panel = local()
    panel.set(chip="hm8211", resistor="0R2")  # 160 mV across it is 800 mA
    promise, *warnings = panel.now()["preview"].splitlines()
    assert promise == "200 mΩ charges at 550 mA to 12.600 V."
    assert ["at most 550 mA" in warnings[0], "over the 500 mA" in warnings[1]] == [True, True]


@pytest.mark.parametrize("ours", [True, False])
def test_a_notice_comes_and_goes_with_its_cause_in_mid_run(local, ours):
    panel = local(ours)

    def shows(text):
        return text in panel.now()["parts"]["notices"]

    panel.start(resistor="500")
    panel.wait_until(lambda: shows("Overstress"))
    panel.set(resistor="2k")
    assert not shows("Overstress")
    panel.set(resistor="600")
    assert shows("Overstress")
    panel.set(resistor="2k")
    for vcc, is_outside in (("4.1V", True), ("5V", False)):
        panel.set(vcc=vcc)
        panel.sleep(2)
        panel.wait_until(lambda wanted=is_outside: shows("Supply: VCC") == wanted)
    assert not panel.now()["parts"]["notices"].strip()


def test_news_of_the_last_run_goes_when_the_user_moves_on(local):
    panel = local()
    panel.session.notify("gap in the log.")
    assert "gap" in panel.now()["parts"]["notices"]
    panel.set(corner="max")
    assert "gap" not in panel.now()["parts"]["notices"]


def test_in_mid_run_an_emptied_resistor_is_the_default_and_a_refused_one_is_named(local):
    panel = local()
    panel.start(resistor="4k", capacity="500mAh")
    for text, message in (("?", "Resistor: cannot read"), ("1k2", "Resistor: .*over c_max")):
        with pytest.raises(InputError, match=f"^{message}") as refusal:
            panel.set(resistor=text)
        assert "rprog" not in str(refusal.value)
    panel.set(resistor="")
    assert (panel.now()["values"]["resistor"], panel.do(panel.bench.measure, "RES")) == ("", 2000)


def test_the_preview_tells_where_the_board_cannot_be_true_to_the_chip(local):
    panel = local()
    panel.set(chip="mcp73831")
    assert "cannot make mcp73831's STAT high" in panel.now()["preview"]
