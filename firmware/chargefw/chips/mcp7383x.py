"""What the MCP73831 and the MCP73832 share: all but what STAT does when done. Units are SI.

From Microchip's DS20001984G. This is the option -2AC: the others differ in v_float and the four ratios.
"""

from chargefw import signals as s
from chargefw.chips import charger
from chargefw.chips import charger_extras as extras
from chargefw.chips.figures import CHARGER, Chip, Range, assumed
from chargefw.chips.logic import ANY, FIRST_OWN_FLAG, Comparator, Region, above, rule

NOTES = {
    "trickle_ratio": "the trickle current's share of the set current",
    "term_ratio": "likewise termination's",
    "v_trickle_ratio": "`v_trickle` as a share of `v_float`",
    "v_recharge_ratio": "recharge under this share of `v_float`",
    "r_shutdown": "an R_PROG this large counts as open",
}
_DIE_HOT = FIRST_OWN_FLAG


def _comparators(_values: dict[str, float]) -> tuple[Comparator, ...]:
    return (above(_DIE_HOT, s.CHARGER_HOT, 1),)


# A hot die shuts it down. The second region only marks the events, as fold-back does.
_SHUT_DOWN_WHEN_HOT = (rule(ANY, charger.SHUTDOWN, when=_DIE_HOT, why="the die reached {die_limit:g} degC"),)
_SHOW_HEAT = Region(
    charger.COOL,
    (
        rule(charger.COOL, charger.HOT, when=_DIE_HOT, why="the die reached {die_limit:g} degC"),
        rule(charger.HOT, charger.COOL, unless=_DIE_HOT, why="the die cooled to {die_release:g} degC"),
    ),
)


def make(name: str, stat_when_done: int) -> Chip:
    return Chip(
        name,
        CHARGER,
        cells=1,
        pins=("STAT",),
        logic=charger.logic(
            extras.with_pins({charger.DONE: stat_when_done, charger.NO_BATTERY: 0}),
            cycle=extras.UNPROTECTED
            + extras.OBEY_PROG
            + charger.NEED_RESISTOR
            + _SHUT_DOWN_WHEN_HOT
            + charger.CHARGE
            + charger.NOTICE_NO_CELL
            + charger.TERMINATE_AND_RECHARGE
            + charger.NOTICE_NEW_CELL,
            regions=(_SHOW_HEAT,),
            own_comparators=_comparators,
        ),
        own_bounds={
            "trickle_ratio": ("", 0.01, 1),
            "term_ratio": ("", 0, 1),
            "v_trickle_ratio": ("", 0, 0.9),
            "v_recharge_ratio": ("", 0.5, 0.995),
            "r_shutdown": ("ohm", 1e4, 1e7),
        },
        rprog=2000,
        r_shutdown=Range(70e3, 200e3, 200e3),
        v_float=Range(4.168, 4.200, 4.232),
        set_gain=Range(900, 1000, 1100),
        i_rated=0.550,  # the most at 2k, its least resistor
        v_trickle_ratio=Range(0.64, 0.665, 0.69),
        v_trickle=lambda values: values["v_trickle_ratio"] * values["v_float"],
        v_trickle_hyst=0.110,
        trickle_ratio=Range(0.075, 0.10, 0.125),
        trickle_gain=lambda values: values["trickle_ratio"] * values["set_gain"],
        term_ratio=Range(0.056, 0.075, 0.094),
        term_gain=lambda values: values["term_ratio"] * values["set_gain"],
        t_term=Range(0.4e-3, 1.3e-3, 3.2e-3),
        v_recharge_ratio=Range(0.94, 0.965, 0.99),
        v_recharge=lambda values: (1 - values["v_recharge_ratio"]) * values["v_float"],
        t_recharge=Range(0.4e-3, 1.3e-3, 3.2e-3),
        v_uvlo=Range(3.3, 3.45, 3.6),
        v_uvlo_hyst=Range(0.070, 0.070, 0.100),  # so that it stops at 3.5 V at most
        v_sleep=Range(0.020, 0.050, 0.050),
        v_wake=Range(0.150, 0.150, 0.200),
        v_reverse=assumed(-0.3),
        die_limit=150,
        die_release=140,
        theta_ja=130,  # the SOT-23 on a large copper area. On the least, it is 230
        die_lag=assumed(10),
        r_on=0.35,
        vcc_min=3.75,
        vcc_max=6,
        vcc_abs_max=7,
        i_supply=Range(53e-6, 53e-6, 200e-6),
        i_supply_off=Range(25e-6, 25e-6, 50e-6),
        i_drain_off=Range(0.15e-6, 0.15e-6, 2e-6),
    )
