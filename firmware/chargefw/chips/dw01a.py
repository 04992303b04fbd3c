"""DW01A: a single-cell protector for external MOSFETs. Units are SI.

Its makers' datasheets differ. This is the DW01A-G of Fortune Semiconductor's DW01x datasheet, revision 1.7.
"""

from chargefw import signals as s
from chargefw.chips import protector
from chargefw.chips import protector_extras as extras
from chargefw.chips.figures import PROTECTOR, Chip, Range, assumed
from chargefw.chips.logic import FIRST_OWN_FLAG, Comparator, add_state, below, rule
from chargefw.chips.protector import CLEAR

NOTES = {
    "v_overcurrent1": "`i_overcurrent1` × `r_ds`",
    "v_short": "`i_short` × `r_ds`",
    "v_zero_volt": "a cell under this is not charged",
}
_CELL_EMPTY = FIRST_OWN_FLAG
_EMPTY_HYSTERESIS_UV = 50_000  # assumed


def _comparators(values: dict[str, float]) -> tuple[Comparator, ...]:
    empty_uv = values["v_zero_volt"] * 1e6 or -10e6  # at 0 V, it charges any cell
    return extras.watch_for_a_load(values), below(_CELL_EMPTY, s.CELL, empty_uv - 1, empty_uv + _EMPTY_HYSTERESIS_UV)


_STATES = list(protector.STATES)
# The cell is too flat to be charged. Overdischarge has opened the other switch.
_ZERO_VOLT = add_state(_STATES, "zero_volt", clears=protector.CHARGE_ON)
_REFUSE_AN_EMPTY_CELL = (
    rule(CLEAR, _ZERO_VOLT, when=_CELL_EMPTY, why="the cell, at {cell:.3f} V, is under {v_zero_volt:g} V"),
    rule(_ZERO_VOLT, CLEAR, unless=_CELL_EMPTY, why="the cell rose to {cell:.3f} V"),
)

DW01A = Chip(
    "dw01a",
    PROTECTOR,
    cells=1,
    pins=("CHARGE", "DISCHARGE"),
    # It has no sleep, charge limit or thermal limit, and a charger does not end overdischarge sooner.
    logic=protector.logic(
        _STATES,
        conditions=(
            extras.LIMIT_HIGH_VOLTAGE,
            extras.ENTER_OVERDISCHARGE + extras.RECOVER,
            _REFUSE_AN_EMPTY_CELL,
            extras.LIMIT_DISCHARGE_CURRENT,
        ),
        own_comparators=_comparators,
    ),
    own_bounds={"v_overcurrent1": ("V", 0.01, 1), "v_short": ("V", 0.05, 3), "v_zero_volt": ("V", 0, 2.5)},
    r_ds=assumed(0.050),  # both of your MOSFETs in series. This is the datasheet's example, which trips at 3 A
    v_overcharge=Range(4.25, 4.30, 4.35),
    v_overcharge_release=Range(4.05, 4.10, 4.15),
    t_overcharge=Range(0.080, 0.080, 0.200),
    v_load=lambda values: values["v_overcurrent1"],
    v_overdischarge=Range(2.3, 2.4, 2.5),
    v_overdischarge_release=Range(2.9, 3.0, 3.1),
    t_overdischarge=Range(0.040, 0.040, 0.100),
    v_zero_volt=assumed(1.5),  # the datasheet gives this as the max, and no typ
    v_overcurrent1=Range(0.120, 0.150, 0.180),
    i_overcurrent1=lambda values: values["v_overcurrent1"] / values["r_ds"],
    t_overcurrent1=Range(10e-3, 10e-3, 20e-3),
    v_short=Range(1.00, 1.35, 1.70),
    i_short=lambda values: values["v_short"] / values["r_ds"],
    t_short=Range(5e-6, 5e-6, 50e-6),
    theta_ja=assumed(0),  # the heat is in the MOSFETs
    i_drain=Range(3e-6, 3e-6, 6e-6),
    i_drain_off=Range(1.5e-6, 1.5e-6, 3.5e-6),
)
