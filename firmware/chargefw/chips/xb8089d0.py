"""XB8089D0: a single-cell protector that powers down until a charger comes. From XySemi's datasheet, revision 0.6.

Units are SI.
"""

from chargefw import signals as s
from chargefw.chips import protector
from chargefw.chips import protector_extras as extras
from chargefw.chips.figures import PROTECTOR, Chip, Range, assumed
from chargefw.chips.logic import FIRST_OWN_FLAG, Comparator, State, above, add_state, rule
from chargefw.chips.protector import CLEAR, DISCHARGE_ON, LIFT_VM, OVERDISCHARGE, PULL_UP, PULLED_UP, RECOVERY, SLEEP

NOTES = {
    "v_power_down": "in overdischarge, sleeps with VM over this",
    "starts_off": "DISCHARGE stays off until a charger comes",
}
_STARTS_OFF = FIRST_OWN_FLAG  # the setting is on
_VM_SETTLED = FIRST_OWN_FLAG << 1  # DISCHARGE has been off for long enough that, with no charger, VM would have risen
_VM_RISES_US = 50_000  # assumed: what a board needs to empty its capacitor and a product's
_WAKING_SHARE = 0.87  # of v_power_down: 1.3 V of 1.5 V, assumed


def _comparators(values: dict[str, float]) -> tuple[Comparator, ...]:
    down_uv = values["v_power_down"] * 1e6
    return (
        extras.watch_for_a_load(values),
        above(PULLED_UP, s.VM, down_uv, down_uv * _WAKING_SHARE),
        above(_VM_SETTLED, s.ZERO, 0, delay_us=_VM_RISES_US),
        above(_STARTS_OFF, s.ZERO, 0 if values["starts_off"] else 1),
    )


_ON_VM, _NO_OPTION = PULLED_UP | _VM_SETTLED, ("", 0)
_STATES = list(protector.STATES)
_STATES[OVERDISCHARGE] = State("overdischarge", "", PULL_UP | LIFT_VM, DISCHARGE_ON, RECOVERY | _ON_VM, 0, _NO_OPTION)
_STATES[SLEEP] = State("sleep", "", PULL_UP, DISCHARGE_ON, RECOVERY | _ON_VM, 0, _NO_OPTION)
# It has been given a cell, and has seen no charger yet.
_WAITING = add_state(_STATES, "waiting", sets=PULL_UP | LIFT_VM, clears=DISCHARGE_ON, arms=_ON_VM)
_STARTED = add_state(_STATES)

_LOW, _WOKEN = (OVERDISCHARGE, SLEEP), "a charger holds VM down; VM is {vm:.3f} V"
_POWER_DOWN = (rule(_LOW, SLEEP, when=PULLED_UP, why="no charger holds VM down; VM is {vm:.3f} V"),)
# A cell springs back as its load is cut off, sooner than VM can rise. That must not release it.
_WAKE = (
    rule(_LOW, CLEAR, when=protector.OVER_RELEASE | _VM_SETTLED, unless=PULLED_UP, why="the cell rose to {cell:.3f} V"),
    rule(SLEEP, OVERDISCHARGE, unless=PULLED_UP, why=_WOKEN),
)
_START_OFF = (
    rule(CLEAR, _WAITING, when=_STARTS_OFF, why="it starts off, until a charger comes"),
    rule(_WAITING, _STARTED, when=_VM_SETTLED, unless=PULLED_UP, why=_WOKEN),
    rule((_WAITING, _STARTED), CLEAR, unless=_STARTS_OFF),
)

XB8089D0 = Chip(
    "xb8089d0",
    PROTECTOR,
    cells=1,
    pins=("CHARGE", "DISCHARGE"),
    logic=protector.logic(
        _STATES,
        conditions=(
            _START_OFF,
            extras.LIMIT_HIGH_VOLTAGE,
            extras.ENTER_OVERDISCHARGE + _POWER_DOWN + extras.RECOVER_ON_CHARGE + _WAKE,
            protector.LIMIT_CHARGE_CURRENT,
            extras.LIMIT_DISCHARGE_CURRENT,
            protector.LIMIT_TEMPERATURE,
        ),
        own_comparators=_comparators,
    ),
    own_bounds={"v_power_down": ("V", 0, 5), "starts_off": ("switch", 0, 1)},
    v_overcharge=Range(4.20, 4.25, 4.30),
    v_overcharge_release=Range(4.05, 4.10, 4.15),
    t_overcharge=Range(0.080, 0.130, 0.200),
    v_load=assumed(0.200),  # its overcurrent level on VM, at typ
    v_overdischarge=Range(2.85, 2.90, 2.95),
    v_overdischarge_release=Range(2.9, 3.0, 3.1),
    t_overdischarge=Range(0.020, 0.040, 0.060),
    v_power_down=1.5,
    starts_off=0,
    i_overcurrent1=Range(7, 10, 13),
    t_overcurrent1=Range(5e-3, 10e-3, 20e-3),
    i_short=Range(30, 40, 50),
    t_short=Range(40e-6, 75e-6, 180e-6),
    # A charge current trips it by pulling VM under v_charger, which the datasheet names but never gives.
    v_charger=assumed(-0.12),
    i_charge_overcurrent=lambda values: -values["v_charger"] / values["r_ds"],
    t_charge_overcurrent=lambda values: values["t_overcharge"],
    r_ds=Range(0.017, 0.020, 0.024),
    die_limit=120,
    die_release=100,
    theta_ja=250,
    die_lag=assumed(10),
    i_drain=Range(6e-6, 6e-6, 12e-6),
    i_drain_off=Range(3e-6, 3e-6, 6e-6),
)
