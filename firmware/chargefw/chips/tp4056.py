"""TP4056: a single-cell linear charger with a TEMP pin. From Top Power's datasheet, revision 2.4. Units are SI."""

from math import e

from chargefw import signals as s
from chargefw.chips import charger
from chargefw.chips import charger_extras as extras
from chargefw.chips.figures import CHARGER, INFINITY, Chip, Range, assumed
from chargefw.chips.logic import ANY, FIRST_OWN_FLAG, Comparator, above, below, rule

NOTES = {
    "temp_r1": "from TEMP to VCC; `open` grounds TEMP",
    "temp_r2": "from TEMP to ground, beside the thermistor",
    "temp_hot": "suspended with TEMP under this share of VCC",
    "temp_cold": "and over this share",
    "temp_hyst": "their hysteresis",
}
_CELL_HOT, _CELL_COLD = FIRST_OWN_FLAG, FIRST_OWN_FLAG << 1
_NTC_OHM, _NTC_BETA_K = 10_000, 3435  # the cell's thermistor, from TEMP to ground


def _temp_share(values: dict[str, float], cell_c: float) -> float:
    """TEMP as a share of VCC, which is 0 with no resistor to VCC. The temperature may be a NumPy array."""
    thermistor_siemens: float = e ** (_NTC_BETA_K * (1 / 298.15 - 1 / (cell_c + 273.15))) / _NTC_OHM
    return 1 / (1 + values["temp_r1"] * (thermistor_siemens + 1 / values["temp_r2"]))


def _comparators(values: dict[str, float]) -> tuple[Comparator, ...]:
    """A grounded TEMP is ignored: the signal is then 0, and the lower threshold is put under that."""
    hot = values["temp_hot"] * 1e6 if values["temp_r1"] < INFINITY else -1e6
    cold, hysteresis = values["temp_cold"] * 1e6, values["temp_hyst"] * 1e6
    return below(_CELL_HOT, s.TEMP, hot - 1, hot + hysteresis), above(_CELL_COLD, s.TEMP, cold + 1, cold - hysteresis)


# With no cell it blinks, as the others do. But with TEMP in use, the thermistor has left too, and both lamps are dark.
_STATES = extras.with_pins({charger.NO_BATTERY: 0}, ("no_battery_blink", charger.CHRG_LOW | charger.STDBY_LOW))
_OBEY_TEMP = (
    rule(ANY, charger.SUSPENDED, when=_CELL_HOT, why="TEMP is under {temp_hot:g} of VCC: the cell is too hot"),
    rule(ANY, charger.SUSPENDED, when=_CELL_COLD, why="TEMP is over {temp_cold:g} of VCC: the cell is too cold"),
)

TP4056 = Chip(
    "tp4056",
    CHARGER,
    cells=1,
    pins=("CHRG", "STDBY"),
    logic=charger.logic(
        _STATES,
        cycle=extras.UNPROTECTED
        + charger.OBEY_CE_AND_PROG
        + charger.NEED_RESISTOR
        + _OBEY_TEMP
        + charger.CHARGE
        + charger.NOTICE_NO_CELL
        + charger.TERMINATE_AND_RECHARGE
        + charger.NOTICE_NEW_CELL,
        regions=(charger.FOLD_BACK, charger.BLINK),
        own_comparators=_comparators,
    ),
    own_bounds={
        "temp_r1": ("ohm", 10, 1e7),
        "temp_r2": ("ohm", 10, 1e7),
        "temp_hot": ("", 0, 1),
        "temp_cold": ("", 0, 1),
        "temp_hyst": ("", 0, 0.1),
    },
    rprog=2000,
    v_float=Range(4.158, 4.200, 4.242),
    set_gain=Range(935, 1100, 1265),  # 850 to 1150 mA at 1.1k
    i_rated=1.000,
    i_max=assumed(1.200),  # the BAT pin's absolute maximum
    v_trickle=Range(2.8, 2.9, 3.0),
    v_trickle_hyst=Range(0.060, 0.080, 0.100),
    trickle_gain=Range(132, 143, 154),  # 120 to 140 mA at 1.1k
    term_gain=132,  # with the offset, this meets both rows: 60 to 80 mA at 2.2k, 120 to 140 mA at 1.1k
    term_offset=Range(0, 0.010, 0.020),
    t_term=Range(0.8e-3, 1.8e-3, 4e-3),
    v_recharge=Range(0.100, 0.150, 0.200),
    t_recharge=Range(0.8e-3, 1.8e-3, 4e-3),
    v_uvlo=Range(3.5, 3.7, 3.9),
    v_uvlo_hyst=Range(0.150, 0.200, 0.300),
    v_sleep=Range(0.005, 0.030, 0.050),
    v_wake=Range(0.060, 0.100, 0.140),
    v_reverse=assumed(-0.3),
    temp_r1=INFINITY,
    temp_r2=INFINITY,
    temp_hot=Range(0.43, 0.45, 0.45),
    temp_cold=Range(0.80, 0.80, 0.82),
    temp_hyst=assumed(0.005),  # about half a degree, so that the thermistor's noise does not make it chatter
    die_limit=145,
    theta_ja=125,  # from its worked example
    die_lag=assumed(10),
    r_on=0.65,
    blink_period=Range(1, 2, 4),
    ce_pin=1,
    no_battery_blink=lambda values: int(values["temp_r1"] == INFINITY),
    vcc_min=4,
    vcc_max=8,
    vcc_abs_max=8,
    i_supply=Range(55e-6, 55e-6, 100e-6),
    i_supply_off=Range(55e-6, 55e-6, 100e-6),
    i_drain=Range(0, 2.5e-6, 6e-6),
    i_drain_off=Range(1e-6, 1e-6, 2e-6),
)
TP4056.temp_share = _temp_share
