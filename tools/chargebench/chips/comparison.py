"""The chips side by side: what each does at typ, in the terms by which a designer chooses one."""

from chargebench import chips, units

_ABSENT = "-"


def _show(value: float, unit: str) -> str:
    return units.show(float(f"{value:.3g}"), unit)


def _heat(values: dict[str, float]) -> str:
    if "die_limit" not in values:
        return _ABSENT
    return f"{'off' if 'die_release' in values else 'folds'} {values['die_limit']:g} °C"


def _of_a_charger(part: chips.Part) -> dict[str, str]:
    chip, values = part.chip, part.values
    also = {"CE": values.get("ce_pin"), "TEMP": chip.enters("suspended"), "tops up": values.get("topup")}
    also[f"{chip.cells} cells"] = chip.cells > 1
    return {
        "float": _show(part.v_float, "V"),
        "I × R": _show(values["set_gain"], "V") if values["set_gain"] < 1 else f"{values['set_gain']:g} V",
        "trickle": _show(values["v_trickle"], "V"),
        "ends at": f"{part.i_term / part.i_set:.1%}",
        "die": _heat(values),
        "when done": " ".join(map("=".join, zip(chip.pins, chip.levels("done", values), strict=True))),
        "also": ", ".join(text for text, has in also.items() if has),
    }


def _of_a_protector(part: chips.Part) -> dict[str, str]:
    chip, values = part.chip, part.values
    also = {"powers down": "v_power_down" in values, f"with r_ds {_show(values['r_ds'], 'ohm')}": "v_short" in values}
    return {
        "high": _show(values["v_overcharge"], "V"),
        "low": _show(values["v_overdischarge"], "V"),
        "discharge": _show(values["i_overcurrent1"], "A"),
        "charge": _show(values["i_charge_overcurrent"], "A") if chip.enters("charge_overcurrent") else _ABSENT,
        "die": _heat(values),
        "short": f"{_show(values['i_short'], 'A')} in {_show(values['t_short'], 's')}",
        "also": ", ".join(text for text, has in also.items() if has),
    }


def compare(chip: chips.Chip) -> dict[str, str]:
    """A chip's cells in the table, under their headings. Chargers and protectors have their own."""
    setup = chips.configure(chip)
    return _of_a_charger(setup.charger) if setup.charger else _of_a_protector(setup.parts[0])


def table(listed: list[chips.Chip]) -> str:
    """One row for each chip, with a line of headings over each kind."""
    rows: list[list[str]] = []
    for kind in dict.fromkeys(chip.kind for chip in listed):
        compared = {chip.name: compare(chip) for chip in listed if chip.kind == kind}
        headings = [kind, *next(iter(compared.values()))]
        rows += [[""] * len(headings)] * bool(rows) + [headings]
        rows += [[name, *cells.values()] for name, cells in compared.items()]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)
