"""The fields about the cell. A real one is declared, and a simulated or virtual one is made from a model."""

from collections.abc import Mapping
from typing import Any, cast

from chargebench import boards, units
from chargebench.boards import limits
from chargebench.cells.files import built_in_names, load_cell
from chargebench.errors import InputError
from chargebench.panel.fields import Field, lines, offer, pairs
from chargebench.scenarios.key_table import KEYS, Number
from chargebench.sim.keys import value_of
from chargebench.sim.scenario import Scenario
from chargefw.safety.chemistries import CHEMISTRIES
from chargefw.virtual import world

WIRED, VIRTUAL = "wired", "virtual"  # the cell is on the board's terminals, or the board plays it
_CHEMISTRIES = {"liion": "Li-ion, LiPo", "lihv": "LiHV", "lifepo4": "LiFePO4"}
_SCALE_BOUNDS = cast(Number, KEYS["scale"]).bounds  # of a cell's capacity, against its model's


def _start(volts: tuple[float, ...], soc: float | None) -> str:
    """Empty for a pack whose cells differ."""
    return f"{100 * soc:g} %" if soc is not None else f"{volts[0]:g} V" if len(volts) == 1 else ""


def first(scenario: Scenario, board: str, ours: bool) -> tuple[dict[str, Field], dict[str, str]]:
    """The fields, and their values for this scenario. With `ours`, a wired cell is the panel's own simulation."""
    sources = {WIRED: "simulated" if ours else "real"} if boards.has(board, boards.STAGE) else {}
    names = {name: name.upper() for name in built_in_names()} | {"fixed": "ideal source"}
    models, model = offer(names, value_of(scenario.table.get("cell", {}), "model"))
    is_virtual = scenario.cell.virtual or not sources
    unstated = "as scenario" if scenario.cell.scale != 1 else "the model's"
    fields = {
        "capacity": Field("Cell capacity", hint=unstated if ours or is_virtual else "as labelled"),
        "source": Field("Kind of cell", sources | {VIRTUAL: "virtual"}),
        "model": Field("Cell", models),
        "voltage": Field("Cell starts at", hint="as scenario" if len(scenario.cell.voltages) > 1 else "3.7 V or 50 %"),
        "chemistry": Field("Chemistry", _CHEMISTRIES),
        "taps": Field("Pack's taps", {"on": "connected", "off": "it has none"}),
        "limits": Field("Limits", hint="t_max=40"),
    }
    given = scenario.table.get("limits", {})
    values = {"source": VIRTUAL if is_virtual else WIRED, "model": model}
    values["voltage"] = _start(scenario.cell.voltages, scenario.cell.soc)
    return fields, values | (declared({}) | {"limits": lines(given)} if ours else declared(given))


def declared(given: Mapping[str, object]) -> dict[str, str]:
    """Limits as three fields. What they say of a real cell has fields of its own."""
    parsed, rest = limits.parse_limits(given), {key.strip().lower(): value for key, value in given.items()}
    full_v = parsed.get("v_full", CHEMISTRIES["liion"])
    named = next((name for name in _CHEMISTRIES if abs(CHEMISTRIES[name] - full_v) < 1e-4), None)
    moved = ("no_taps", "chemistry", "v_full") if named else ("no_taps",)
    others = lines({key: value for key, value in rest.items() if key not in moved})
    return {"chemistry": named or "liion", "taps": "off" if parsed.get("no_taps") else "on", "limits": others}


def played(document: Mapping[str, Any]) -> dict[str, str]:
    """The fields for the virtual cell that a board holds. It does not keep the name of its model."""
    start = {key: world.from_word(world.number_of(key), word) for key, word in document["world"].items()}
    values = {"source": VIRTUAL, "voltage": _start((start.get("cell_voltage", 3.7),), start.get("soc"))}
    return values | ({"capacity": f"{document['model'][0] * 1e3:.4g}mAh"} if document["model"] else {"model": "fixed"})


def limits_table(given: Mapping[str, str]) -> dict[str, object]:
    """A scenario's [limits], from the fields that are in use and filled in."""
    written, chemistry = pairs(given.get("limits", ""), "Limits"), given.get("chemistry", "liion")
    if "v_full" in limits.parse_limits(written) and chemistry != "liion":
        raise InputError("the cell's chemistry is both chosen and among the limits: take it out of the limits.")
    return limits.declare(written, chemistry if chemistry != "liion" else None, given.get("taps") != "off")


def cell_table(given: Mapping[str, str]) -> dict[str, Any]:
    """A scenario's [cell], likewise."""
    start = given.get("voltage")
    cell: dict[str, Any] = {"model": given["model"], "virtual": given["source"] == VIRTUAL}
    cell["soc" if start and start.endswith("%") else "voltage"] = start
    if "capacity" in given:
        if not (capacity_ah := limits.parse_capacity(given["capacity"])):
            raise InputError("for a fixed cell, choose the ideal source as the cell.")
        model_ah = load_cell(given["model"]).capacity_ah
        units.parse_within(capacity_ah, "Ah", "capacity", *(model_ah * scale for scale in _SCALE_BOUNDS))
        cell["scale"] = capacity_ah / model_ah
    return cell
