"""What the six common parts do that the first four do not. The expected values are their datasheets'."""

from rig import Rig, near

from chargefw.chips import built_in, variant

OPEN = float("inf")


def finished(name, **figures):
    rig = Rig(name, **figures)
    assert rig.hold(amps=0.5) == "cc"
    assert rig.hold(5, volts=4.2, amps=0.2) == "cv"
    assert rig.hold(10, amps=0.005) == "done"
    return rig


def test_one_status_pin_shows_each_state_as_its_datasheet_says():
    for name, done, shut_down in (("mcp73831", "high", "hiz"), ("mcp73832", "hiz", "hiz"), ("ltc4054", "weak", "weak")):
        rig = Rig(name)
        assert (rig.hold(volts=2.5), rig.pins) == ("trickle", ("low",))
        assert (rig.hold(vcc=3.0), rig.pins) == ("uvlo", ("hiz",))
        rig = finished(name)
        assert (rig.pins, rig.amps) == ((done,), 0)
        assert (rig.hold(no_cell=1), rig.pins) == ("no_battery", (shut_down,))
        assert rig.delay_ms(2500) is None  # it never blinks
        rig = Rig(name, rprog=OPEN)
        assert (rig.hold(), rig.pins) == ("shutdown", (shut_down,))
        assert Rig(name).hold(ce=0) == "cc"


def test_the_mcp73831s_levels_are_shares_of_its_option():
    rig = Rig("mcp73831")
    assert (rig.hold(volts=2.0), rig.hold(volts=2.79), rig.amps) == ("trickle", "trickle", 0.05)
    assert (rig.hold(volts=2.796), rig.amps) == ("cc", 0.5)
    rig = finished("mcp73831")
    assert rig.hold(10, volts=4.056) == "done" and rig.hold(10, volts=4.05) == "cc"
    rig = Rig("mcp73831", v_float=4.35, v_trickle_ratio=0.715, trickle_ratio=0.2)
    assert (rig.hold(volts=2.0), rig.hold(volts=3.10), rig.amps) == ("trickle", "trickle", 0.1)
    assert rig.hold(volts=3.12) == "cc"
    assert Rig("mcp73831", rprog=220e3).hold() == "shutdown" and Rig("mcp73831", rprog=67e3).hold() == "cc"


def test_a_hot_die_shuts_the_mcp73831_down():
    rig = Rig("mcp73831")
    assert (rig.hold(die_hot=1), rig.pins, rig.amps, rig.thermal) == ("shutdown", ("hiz",), 0, True)
    assert (rig.hold(die_hot=0), rig.amps, rig.thermal) == ("cc", 0.5, False)


def test_temp_suspends_the_tp4056_unless_it_is_grounded():
    assert Rig("tp4056").hold(temp=0) == "cc"
    rig = Rig("tp4056", temp_r1=6200)
    for inside, outside in ((0.46, 0.449), (0.79, 0.801)):
        assert (rig.hold(temp=inside), rig.amps) == ("cc", 0.55)
        assert (rig.hold(temp=outside), rig.pins, rig.amps) == ("suspended", ("hiz", "hiz"), 0)
    assert rig.hold(temp=0.6, volts=2.5) == "trickle"


def test_temp_is_a_divider_with_a_thermistor():
    """A 10 kohm, B 3435 thermistor has 28.70 kohm at 0 degC and 4.847 kohm at 45."""
    share = built_in("tp4056").temp_share
    assert share({"temp_r1": OPEN, "temp_r2": OPEN}, 25) == 0
    assert near(share({"temp_r1": 10e3, "temp_r2": OPEN}, 25), 0.5, 1e-4)
    assert near(share({"temp_r1": 10e3, "temp_r2": OPEN}, 45), 4.847 / 14.847, 1e-3)
    assert near(share({"temp_r1": 10e3, "temp_r2": 28.7e3}, 0), 14.35 / 24.35, 1e-3)


def test_with_no_cell_the_tp4056_blinks_only_if_temp_is_grounded():
    rig = finished("tp4056")
    assert (rig.hold(no_cell=1), rig.pins) == ("no_battery", ("low", "low"))
    assert near(rig.delay_ms(1100), 1000, 2)
    rig = Rig("tp4056", temp_r1=6200)
    rig.hold(temp=0.6)
    assert (rig.hold(10, volts=4.2, no_cell=1), rig.pins) == ("no_battery", ("hiz", "hiz"))


def test_the_dw01a_trips_at_a_voltage_across_the_users_mosfets():
    for r_ds, amperes in ((0.05, 3), (0.025, 6)):
        rig = Rig("dw01a", r_ds=r_ds)
        assert rig.hold(30, amps=-0.99 * amperes) == "normal"
        assert near(rig.delay_ms(30, amps=-1.01 * amperes, vm=3.7), 10, 0.2) and rig.state == "overcurrent1"
        assert rig.hold(amps=0, vm=0.16) == "overcurrent1" and rig.hold(vm=0.14) == "normal"
    assert Rig("dw01a").hold(amps=-26) == "normal" and Rig("dw01a").hold(amps=-28) == "short"


def test_the_dw01a_has_no_charge_limit_thermal_limit_or_sleep():
    rig = Rig("dw01a")
    assert rig.hold(300, amps=20, hot=1) == "normal"
    assert (rig.hold(50, amps=0, volts=1.8), rig.pins) == ("overdischarge", ("on", "off"))
    assert (rig.hold(volts=1.4), rig.pins) == ("zero_volt", ("off", "off"))
    assert rig.hold(volts=2.95, vm=-0.8) == "overdischarge" and rig.hold(volts=3.01, vm=3) == "normal"
    assert Rig("dw01a", v_zero_volt=0).hold(50, volts=0) == "overdischarge"


def test_only_a_load_ends_overcharge_early():
    for name, over, under in (("dw01a", 4.31, 4.29), ("xb8089d0", 4.26, 4.24)):
        rig = Rig(name)
        assert rig.hold(150, volts=over) == rig.hold(vm=0.6) == rig.hold(vm=0, volts=under) == "overcharge"
        assert rig.hold(vm=0.6) == "normal"
        assert rig.hold(150, vm=0, volts=over) == "overcharge" and rig.hold(volts=4.09) == "normal"


def test_only_a_charger_wakes_the_xb8089d0():
    rig = Rig("xb8089d0")
    rig.hold()
    assert near(rig.delay_ms(60, volts=2.85), 40, 0.2) and rig.hold(vm=1.49) == "overdischarge"
    assert (rig.hold(vm=1.51), rig.pins) == ("sleep", ("on", "off"))
    assert rig.hold(200, volts=4.0, vm=4.0) == "sleep"
    assert rig.hold(volts=2.85, vm=-0.6) == "overdischarge" and rig.hold(volts=2.91) == "normal"


def test_the_xb8089d0_can_start_off():
    assert Rig("xb8089d0").hold(vm=3.7) == "normal"
    rig = Rig("xb8089d0", starts_off=1)
    assert (rig.hold(500, vm=3.7), rig.pins) == ("waiting", ("on", "off"))
    assert rig.hold(vm=-0.5) == "normal" and rig.hold(200, vm=0) == "normal"


def test_an_altered_chip_leaves_its_base_alone():
    base = built_in("hx3080a")
    made = variant.altered(base, {"charge": "co", "overcurrent2": "", "overdischarge": ""})
    assert (made.pins, base.pins) == (("CO", "DISCHARGE"), ("CHARGE", "DISCHARGE"))
    assert made.resolve("min", {}) == base.resolve("min", {})
    assert variant.protections(made) == ["overcharge", "charge_overcurrent", "overcurrent1", "short", "overtemp"]
    assert "overcurrent2" in variant.protections(base)
