"""HM8211: a three-cell linear charger controller. Figures are in SI units; docs/chips.md says what each one means."""

from chargefw import signals as s
from chargefw.chips import charger
from chargefw.chips.figures import CHARGER, Chip, Range, assumed, bat_scale
from chargefw.chips.logic import Comparator, below, rule

# For the figure that only this chip has. The host shows it, and the build leaves it off the board.
NOTES = {"v_abnormal": "LEDS blinks under this pack voltage"}


def _comparators(values: dict[str, float]) -> tuple[Comparator, ...]:
    abnormal_uv = values["v_abnormal"] * (bat_scale(values) * 1e6)
    return (below(charger.ABNORMAL, s.BAT, abnormal_uv - 1, abnormal_uv + 5000),)


HM8211 = Chip(
    "hm8211",
    CHARGER,
    cells=3,
    pins=("LEDS", "LEDT"),
    # It has no CE pin, PROG pin or thermal limit, and with no pack it stays in `done`.
    logic=charger.logic(
        charger.STATES,
        cycle=charger.PROTECT
        + charger.NEED_RESISTOR
        + (rule(charger.OFF, charger.DONE, when=charger.FULL, why="the pack is already at {bat:.3f} V"),)
        + charger.CHARGE
        + charger.TERMINATE_AND_RECHARGE,
        regions=(charger.BLINK,),
        own_comparators=_comparators,
    ),
    own_bounds={"v_abnormal": ("V", 0, 15)},
    r1=0.4,
    rbat=0,
    r_bat_pin=1.08e6,
    v_float=Range(12.48, 12.60, 12.72),
    set_gain=Range(0.150, 0.160, 0.170),
    i_rated=0.500,
    v_trickle=Range(8.7, 9.0, 9.3),
    v_trickle_hyst=assumed(0.240),
    trickle_gain=Range(0.010, 0.018, 0.028),
    term_gain=Range(0.008, 0.015, 0.022),
    t_term=assumed(1.8e-3),
    v_recharge=Range(0.300, 0.200, 0.120),  # the columns are those of the threshold, so the drop falls
    t_recharge=assumed(1.8e-3),
    v_abnormal=Range(0.3, 0.8, 1.2),
    blink_period=Range(0.3, 0.5, 0.75),
    v_uvlo=Range(10.5, 12.3, 12.9),
    v_uvlo_hyst=assumed(0.200),
    v_sleep=0,
    v_wake=assumed(0.100),
    v_reverse=assumed(-0.3),
    r_on=assumed(0.65),  # the bench's own path plays the external transistor and R1
    theta_ja=assumed(0),  # so the die does not heat, and it has no limit
    vcc_min=13,
    vcc_max=14,
    vcc_abs_max=18,
    c_bat=Range(22e-6, 22e-6, 47e-6),
    i_supply=2e-3,
    i_drain_off=Range(7e-6, 7e-6, 20e-6),
)
