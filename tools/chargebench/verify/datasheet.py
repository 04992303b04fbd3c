"""The rows that a chip is held to: its datasheet's own figures, whatever has been set on the target."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from chargebench import chips, units
from chargebench.show.rows import Row
from chargefw.chips import figures

# Settings that describe the circuit around the chip, or a variant of it. Every other one is a change to be caught.
CIRCUIT = ("rprog", "r1", "rbat", "theta_ja", "chrg_weak", "no_battery_blink", "temp_r1", "temp_r2", "starts_off")
_OPTIONS = ("trickle_ratio", "term_ratio", "v_trickle_ratio", "v_recharge_ratio")  # a part's number chooses these

# Where the datasheet gives only typ: a share of it, but at least an amount.
_LEVEL, _GAP, _DELAY, _CURRENT, _HEAT = (0.02, 0.0), (0.15, 0.005), (0.10, 0.0), (0.10, 0.0005), (0.0, 3.0)
_ROWS: dict[str, tuple[str, tuple[float, float]]] = {
    "v_float": ("V", (0.01, 0.0)),
    **dict.fromkeys(("i_set", "i_max", "i_trickle", "i_term", "i_topup"), ("A", _CURRENT)),
    **dict.fromkeys(("i_overcurrent1", "i_overcurrent2", "i_short", "i_charge_overcurrent"), ("A", _CURRENT)),
    **dict.fromkeys(("v_overcurrent1", "v_short", "v_power_down", "v_zero_volt"), ("V", _LEVEL)),
    **dict.fromkeys(("temp_hot", "temp_cold"), ("", _LEVEL)),
    **dict.fromkeys(("v_trickle", "v_abnormal", "v_uvlo", "v_sleep_enter", "v_sleep_leave"), ("V", _LEVEL)),
    **dict.fromkeys(("v_overcharge", "v_overcharge_release", "v_overcharge_no_charger"), ("V", _LEVEL)),
    **dict.fromkeys(("v_overdischarge", "v_overdischarge_release", "v_overdischarge_charger"), ("V", _LEVEL)),
    **dict.fromkeys(("v_trickle_hyst", "v_uvlo_hyst", "v_recharge", "v_sleep", "v_wake"), ("V", _GAP)),
    **dict.fromkeys(("v_reverse", "v_charger", "v_load", "v_load_gone", "v_prog"), ("V", _GAP)),
    **dict.fromkeys(("t_term", "t_recharge", "t_overcharge", "t_overdischarge", "blink_period"), ("s", _DELAY)),
    **dict.fromkeys(("t_overcurrent1", "t_overcurrent2", "t_charge_overcurrent", "die_lag"), ("s", _DELAY)),
    "t_short": ("s", (0.0, 5e-6)),
    "blink_duty": ("", (0.10, 0.0)),
    **dict.fromkeys(("die_limit", "die_release"), ("degC", _HEAT)),
    "theta_ja": ("degC/W", _GAP),
    **dict.fromkeys(("r_on", "r_ds"), ("ohm", (0.15, 0.0))),
    **dict.fromkeys(("i_supply", "i_supply_off", "i_drain", "i_drain_off", "i_vm_up", "i_vm_down"), ("A", (0.1, 0.0))),
}
_AT_THE_BAT_PIN = ("v_float", "v_trickle", "v_trickle_hyst", "v_recharge", "v_abnormal")


@dataclass(frozen=True)
class Finding(Row):
    """A row as `verify` judges it. A rule is a row whose limits are 1, and which measures 1 if it holds.

    `missed` says that the chip never did what was to be measured. With neither that nor a value, it was not measured.
    """

    missed: bool = False
    rule: bool = False

    @property
    def passed(self) -> bool | None:
        if self.measured is None:
            return False if self.missed else None
        return self.excess <= self.uncertainty

    @property
    def verdict(self) -> str:
        return {True: "pass", False: "FAIL", None: "not measured"}[self.passed]

    def to_json(self) -> dict[str, Any]:
        return super().to_json() | {"kind": "rule" if self.rule else "figure"}


@dataclass(frozen=True)
class Limits:
    """`tolerance` is empty where the datasheet has its own min and max."""

    unit: str
    low: float
    typ: float
    high: float
    tolerance: str = ""

    def around(self, margin: float) -> tuple[float, float]:
        """Where to search: wide enough to put a figure on a part that is out of its limits."""
        return self.low - margin, self.high + margin


def _charger_rows(values: dict[str, float]) -> dict[str, float]:
    ohms = figures.resistor(values)
    rows = values | dict(zip(figures.DIRECT_CURRENTS, figures.currents(values, ohms), strict=True))
    rows |= {name: values[name] * figures.bat_scale(values) for name in _AT_THE_BAT_PIN if name in values}
    rows |= {"i_topup": rows["i_set"] * values.get("topup", 0)}
    rows |= {"blink_duty": 0.5} if "blink_period" in rows else {}
    return rows | ({"v_prog": rows["i_set"] * ohms / values["set_gain"]} if "rprog" in values else {})


def _protector_rows(values: dict[str, float]) -> dict[str, float]:
    return values | {
        "v_overcharge_no_charger": values["v_overcharge"],
        "v_overdischarge_charger": values["v_overdischarge" if "v_charger" in values else "v_overdischarge_release"],
        "v_load_gone": values["i_overcurrent1"] * values["r_ds"],
    }


def _limits(name: str, columns: list[float]) -> Limits:
    unit, (share, least) = _ROWS[name]
    low, typ, high = (float(f"{value:.7g}") for value in (min(columns), columns[1], max(columns)))
    if low < high:
        return Limits(unit, low, typ, high)
    allowed = max(share * abs(typ), least)
    text = f"{share * 100:g} %" if allowed > least else units.show(least, unit)
    return Limits(unit, float(f"{typ - allowed:.7g}"), typ, float(f"{typ + allowed:.7g}"), f"±{text}")


class Datasheet:
    """`limits` has every row of the chip, in the order of the report. `typical` has its figures, in its circuit."""

    def __init__(self, chip: chips.Chip, settings: Mapping[str, float]) -> None:
        self.chip = chip
        own = ("r_ds",) if chip.takes("v_short") else ()  # the user's MOSFETs
        circuit = {name: value for name, value in settings.items() if name in CIRCUIT + _OPTIONS + own}
        corners = [chip.resolve(corner, circuit) for corner in figures.CORNERS]
        columns = [(_charger_rows if chip.kind == figures.CHARGER else _protector_rows)(values) for values in corners]
        self._corners, self.typical = corners, corners[1]
        self.limits = {name: _limits(name, [rows[name] for rows in columns]) for name in _ROWS if name in columns[1]}

    def at(self, corner: str) -> dict[str, float]:
        """The datasheet's own figures at a corner, in this circuit."""
        return self._corners[figures.CORNERS.index(corner)]

    def __getitem__(self, name: str) -> Limits:
        return self.limits[name]

    def __contains__(self, name: str) -> bool:
        return name in self.limits
