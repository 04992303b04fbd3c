"""What is wrong or unwise in a design: one sentence each, with the remedy."""

import math
from collections.abc import Iterator

from chargebench import chips
from chargebench.chips import Part
from chargebench.design import preferred, resistors
from chargebench.design.brief import Brief
from chargebench.design.heat import Point, ProtectorLimits, temp_window, trickle_ends
from chargebench.design.resistors import Choice
from chargebench.units import show

# Assumed for an ordinary lithium-ion cell.
MOST_C_RATE, MOST_CELL_V, CHARGING_C = 1.0, 4.25, (0, 45)
EARLY_END_C_RATE = 0.2
SMALL_PACKAGE_W = 1.0


def on_resistor(brief: Brief, charger: Part, choices: list[Choice]) -> Iterator[str]:
    name, rating = charger.chip.name, resistors.rating(charger)
    if brief.current is not None and brief.current > charger.values.get("i_max", math.inf):
        yield f"{show(brief.current, 'A')} is over {name}'s rating: the design is for {show(rating, 'A')}."
    yield from chips.misuse(brief.charger(charger.overrides, "typ"), brief.vcc)
    least = resistors.ideal_ohms(brief, rating)
    for choice in choices[:-1]:
        if choice.ohms < least * (1 - 1e-9) < choices[-1].ohms:
            yield (
                f"{choice.series}'s {show(choice.ohms, 'ohm')} asks for more than {name}'s {show(rating, 'A')}: "
                f"in that series, use {show(preferred.at_least(least, choice.series), 'ohm')}."
            )
    if charger.i_term >= charger.i_set:
        yield (
            f"the termination current, {show(charger.i_term, 'A')}, is not under the set current, so the charge ends "
            "as soon as it reaches float: use a higher current."
        )


def on_supply(brief: Brief, charger: Part, hardest: Part) -> Iterator[str]:
    """`hardest` is the part at its max corner."""
    for part, which in ((charger, "the chip"), (hardest, "a part at its max corner")):
        needs = max(part.values["v_uvlo"], part.v_float + part.values["v_sleep"])
        if brief.vcc <= needs:
            yield f"{which} needs over {show(needs, 'V')} to start and to finish a charge: raise the supply."
            return
    pin = brief.vcc - brief.source_resistance * charger.i_set
    if pin < charger.values["vcc_min"] <= brief.vcc:
        yield (
            f"at the set current, {show(brief.source_resistance, 'ohm')} in the supply leaves {max(pin, 0):.2f} V on "
            f"VCC, under its {charger.values['vcc_min']:g} V minimum: use less resistance or less current."
        )


def on_heat(brief: Brief, charger: Part, points: list[Point], resistor_helps: bool) -> Iterator[str]:
    hottest, usual, _ = points
    if brief.ambient >= charger.values.get("die_limit", math.inf):
        yield f"{brief.ambient:g} °C is not under the die's limit, so no current flows: cool the board."
    elif worst := next((point for point in (usual, hottest) if point.limit == "thermal"), None):
        shuts_down = "die_release" in charger.values
        effect = "it keeps shutting down, to a mean of" if shuts_down else "the current folds back to"
        yield (
            f"the die reaches its limit: with BAT at {worst.bat:.3g} V {effect} "
            f"{show(worst.current, 'A')} of the {show(charger.i_set, 'A')} that is set. "
            f"{'Add the series resistor, lower' if resistor_helps else 'Lower'} the supply, or add copper."
        )
    if usual.limit == "dropout" and usual.current > 0:
        yield (
            f"dropout: with BAT at {usual.bat:.3g} V only {show(usual.current, 'A')} can flow. "
            "Raise the supply, or lower its resistance."
        )
    watts = max(hottest.watts, brief.vcc * charger.i_trickle)  # the second is into a shorted pack
    if hottest.die_c is None and watts > SMALL_PACKAGE_W:
        yield f"the pass transistor takes up to {watts:.2g} W and has no thermal limit: rate and cool it for that."


def on_cell(brief: Brief, charger: Part, hardest: Part) -> Iterator[str]:
    if window := temp_window(charger):
        if not window[0] <= brief.ambient <= window[1]:
            yield f"TEMP suspends the charge at {brief.ambient:g} °C: change temp_r1 and temp_r2, or move the cell."
        if window[0] < CHARGING_C[0] - 1 or window[1] > CHARGING_C[1] + 1:
            yield (
                f"TEMP allows {window[0]:.0f} to {window[1]:.0f} °C, and most cells only {CHARGING_C[0]} to "
                f"{CHARGING_C[1]} °C: narrow it with temp_r1 and temp_r2."
            )
    elif not CHARGING_C[0] <= brief.ambient <= CHARGING_C[1]:
        yield (
            f"most cells may be charged only from {CHARGING_C[0]} to {CHARGING_C[1]} °C, and the chip does not sense "
            f"the cell's temperature: keep the cell away from this {brief.ambient:g} °C, or add a cut-off."
        )
    if (volts := hardest.v_float / charger.chip.cells) > MOST_CELL_V:
        yield f"a part may float at {volts:.3f} V a cell, over the {MOST_CELL_V} V that most cells allow: lower it."
    if brief.capacity_ah and (rate := charger.i_set / brief.capacity_ah) > MOST_C_RATE * 1.02:
        yield (
            f"{show(charger.i_set, 'A')} is {rate:.2g}C for this cell, and most allow {MOST_C_RATE:g}C: "
            "check its datasheet, or lower the current."
        )
    if brief.capacity_ah and (rate := charger.i_term / brief.capacity_ah) > EARLY_END_C_RATE:
        yield f"the charge ends at {rate:.2g}C, well before the cell is full: lower the current."
    for current, outcome in ((charger.i_term, "never terminates"), (charger.i_trickle, "never lifts a flat cell")):
        if brief.load >= current > 0:
            yield (
                f"with a load of {show(brief.load, 'A')}, not under its {show(current, 'A')}, the charger {outcome}: "
                "feed the load from the supply while charging."
            )


def on_protected_charge(hardest: Part, protector: Part, limits: ProtectorLimits) -> Iterator[str]:
    values = protector.values
    flat = hardest.i_set if trickle_ends(hardest) < values.get("v_flat", 0) else hardest.i_trickle
    if flat > values.get("i_flat_max", math.inf):
        yield (
            f"misuse of {limits.name}: up to {show(flat, 'A')} flows into a cell under {values['v_flat']:g} V, and its "
            f"body diode takes {show(values['i_flat_max'], 'A')}. Lower the current."
        )
    if hardest.v_float >= limits.v_overcharge:
        yield (
            f"the charger may float at {hardest.v_float:.3f} V and {limits.name} may trip at {limits.v_overcharge:g} V,"
            " so some packs will open before they are full: use a lower float voltage."
        )
    if hardest.i_set >= (most := min(limits.i_charge_overcurrent, limits.i_continuous or math.inf)):
        yield f"{limits.name} may open at {show(most, 'A')} of charge, which the charger can reach: lower the current."


def on_protector(brief: Brief, limits: ProtectorLimits) -> Iterator[str]:
    amperes = brief.discharge or 0.0
    if limits.i_continuous == 0:
        yield f"{brief.ambient:g} °C is not under the die limit of {limits.name}, so it stays open: cool the board."
    elif limits.i_continuous is not None and amperes > limits.i_continuous:
        yield (
            f"{limits.name} may overheat and open above {limits.i_continuous:.2g} A at {brief.ambient:g} °C: "
            f"draw {show(amperes, 'A')} only in bursts of a few seconds, or use a larger protector."
        )
    if amperes >= limits.i_overcurrent:
        yield (
            f"{limits.name} may trip on overcurrent from {show(limits.i_overcurrent, 'A')}, within milliseconds: "
            f"{show(amperes, 'A')} needs a larger protector."
        )
