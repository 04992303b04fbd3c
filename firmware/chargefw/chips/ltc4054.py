"""LTC4054-4.2: a single-cell linear charger whose one pin is low, weak or released. Units are SI.

The figures that are not marked as assumed are from the first two pages of Linear Technology's datasheet. The rest of
its table could not be checked.
"""

from chargefw.chips import charger
from chargefw.chips import charger_extras as extras
from chargefw.chips.figures import CHARGER, Chip, Range, assumed

# CHRG is weak whenever the chip has a supply and is not charging. With no cell, it has terminated on its capacitor.
_IDLE = (charger.DONE, charger.NO_BATTERY, charger.SHUTDOWN)

LTC4054 = Chip(
    "ltc4054",
    CHARGER,
    cells=1,
    pins=("CHRG",),
    logic=charger.logic(
        extras.with_pins(dict.fromkeys(_IDLE, charger.CHRG_WEAK)),
        cycle=extras.UNPROTECTED
        + extras.OBEY_PROG
        + charger.NEED_RESISTOR
        + charger.CHARGE
        + charger.NOTICE_NO_CELL
        + charger.TERMINATE_AND_RECHARGE
        + charger.NOTICE_NEW_CELL,
        regions=(charger.FOLD_BACK,),
    ),
    rprog=2000,
    v_float=Range(4.158, 4.200, 4.242),
    set_gain=Range(930, 1000, 1070),
    i_max=assumed(0.800),  # from its rating
    v_trickle=Range(2.8, 2.9, 3.0, assumed=True),
    v_trickle_hyst=Range(0.060, 0.080, 0.110, assumed=True),
    trickle_gain=Range(40, 90, 140, assumed=True),  # 20 to 70 mA at 2k
    term_gain=Range(85, 100, 115, assumed=True),  # a tenth of the set current
    t_term=Range(0.4e-3, 1e-3, 2.5e-3, assumed=True),
    v_recharge=Range(0.100, 0.150, 0.200, assumed=True),
    t_recharge=Range(0.75e-3, 2e-3, 4.5e-3, assumed=True),
    v_uvlo=Range(3.7, 3.8, 3.9, assumed=True),
    v_uvlo_hyst=Range(0.150, 0.200, 0.300, assumed=True),
    v_sleep=Range(0.005, 0.030, 0.050, assumed=True),
    v_wake=Range(0.070, 0.100, 0.140, assumed=True),
    v_reverse=assumed(-0.3),
    die_limit=assumed(120),
    theta_ja=150,  # on the least copper. With much, it is 80
    die_lag=assumed(10),
    r_on=assumed(0.6),
    vcc_min=4.25,
    vcc_max=6.5,
    vcc_abs_max=10,
    i_supply=Range(200e-6, 200e-6, 500e-6),
    i_supply_off=Range(25e-6, 25e-6, 50e-6),
    i_drain=Range(0, 2.5e-6, 6e-6),
    i_drain_off=Range(1e-6, 1e-6, 2e-6),
)
