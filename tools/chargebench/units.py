"""Values as engineers write them: 2k, 1k2, 0R4, 1.2 kΩ, 4.2V, 300mA, 90min."""

import math
import re
import unicodedata

from chargebench.errors import InputError

_PREFIXES = {"": 1.0, "p": 1e-12, "n": 1e-9, "u": 1e-6, "μ": 1e-6, "m": 1e-3, "k": 1e3, "K": 1e3, "M": 1e6}
# Each unit's spellings, in lower case, with their size in that unit.
_SPELLINGS: dict[str, dict[str, float]] = {
    "V": {"v": 1, "volt": 1, "volts": 1},
    "A": {"a": 1, "amp": 1, "amps": 1},
    "ohm": {"ω": 1, "ohm": 1, "ohms": 1, "r": 1},
    "s": {
        **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1),
        **dict.fromkeys(("min", "mins", "minute", "minutes"), 60),
        **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), 3600),
        **dict.fromkeys(("d", "day", "days"), 86400),
    },
    "F": {"f": 1},
    "W": {"w": 1, "watt": 1, "watts": 1},
    "Ah": {"ah": 1, "a·h": 1},
    "degC": {"c": 1, "°c": 1, "oc": 1, "degc": 1},
    "degC/W": {"c/w": 1, "°c/w": 1, "degc/w": 1, "k/w": 1},
    "": {"%": 0.01, "x": 1},
}
_EXAMPLES = {
    "V": "4.2V",
    "A": "300mA",
    "ohm": "1k2",
    "s": "90min",
    "F": "10uF",
    "Ah": "2900mAh",
    "degC": "25",
    "W": "2W",
}
_SYMBOLS = {"ohm": "Ω", "degC": "°C", "degC/W": "°C/W"}
_USUAL_UNITS = {"V": "mV", "A": "mA", "Ah": "mAh", "ohm": "k", "F": "uF"}  # what people leave off a bare number
_LONGEST = 60  # characters in a value
_NUMBER = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)\s*(.*)")
_LETTER_AS_POINT = re.compile(r"(\d+|(?=[RrkKM]))([RrkKMVvAmunpμ])(\d+)\s*(\D*)")
_TIME_PARTS = re.compile(r"(\d+(?:\.\d+)?\s*(?![eE])[a-zA-Z]+)\s*")
_CLOCK = re.compile(r"(\d+):([0-5]\d):([0-5]\d(?:\.\d+)?)")
_SWITCH = {"on": True, "true": True, "yes": True, "1": True, "off": False, "false": False, "no": False, "0": False}


def _multiplier(suffix: str, unit: str) -> float | None:
    spellings, suffix = _SPELLINGS[unit], suffix.replace(" ", "")
    if not suffix or suffix.lower() in spellings:
        return spellings.get(suffix.lower(), 1.0)
    prefix, rest = suffix[0], suffix[1:].lower()
    if unit != "ohm" and rest and suffix.isupper():  # 2900MAH, as printed on a cell, is not mega
        prefix = prefix.lower()
    if prefix not in _PREFIXES or unit.startswith("degC") or (prefix == "M" and unit != "ohm"):
        return None
    if unit == "s" and rest != "s":  # "5m" could be minutes or milliseconds
        return None
    return _PREFIXES[prefix] * spellings.get(rest, 1.0) if not rest or rest in spellings else None


def _read(text: str, unit: str) -> float | None:
    if unit == "ohm" and text.lower() in ("open", "inf"):
        return math.inf
    if unit != "s" and (match := _LETTER_AS_POINT.fullmatch(text)):
        whole, letter, fraction, rest = match.groups()
        if rest and rest.lower() not in _SPELLINGS[unit]:
            return None
        text = f"{whole}.{fraction}{'' if rest and letter.lower() in _SPELLINGS[unit] else letter}{rest}"
    if unit == "s":
        if match := _CLOCK.fullmatch(text):
            text = "{}h {}min {}s".format(*match.groups())
        text = re.sub(r"(?i)(\d\s*h\s*\d+\s*m)(?![a-z])", r"\1in", text)  # after hours, m can only be minutes
    parts = _TIME_PARTS.findall(text) if unit == "s" and not _TIME_PARTS.sub("", text) else []
    total = 0.0
    for part in parts or [text]:
        match = _NUMBER.fullmatch(part)
        if not match or (multiplier := _multiplier(match[2], unit)) is None:
            return None
        total += float(match[1]) * multiplier
    return float(f"{total:.15g}") if math.isfinite(total) else None


def _remedy(text: str, unit: str) -> str:
    if re.match(r"\s*[+-]?[1-9]\d{0,2},\d{3}(?!\d)", text):  # 2,900 mAh
        return "write thousands with no comma, and decimals with a point"
    if re.search(r"\d,\d", text):
        return "write a decimal point, not a comma"
    return f"write it like {_EXAMPLES.get(unit, 1.5)}" + " or 1:30:00" * (unit == "s" and ":" in text)


def parse(value: object, unit: str, name: str = "value") -> float:
    """The value in `unit`, which is a key of _SPELLINGS. A bare number is already in it; `open` is infinite ohms."""
    if (isinstance(value, str) and len(value.strip()) > _LONGEST) or (isinstance(value, int) and abs(value) > 1e60):
        raise InputError(f"{name}: the value is too long; write it like {_EXAMPLES.get(unit, 1.5)}.")
    number = None
    if isinstance(value, str | int | float) and not isinstance(value, bool):
        number = _read(unicodedata.normalize("NFKC", str(value)).replace("−", "-").strip(), unit)
    if number is None:
        kind = f"value in {_SYMBOLS.get(unit, unit)}" if unit else "number"
        raise InputError(f"{name}: cannot read {value!r} as a {kind}; {_remedy(str(value), unit)}.")
    return number


def parse_within(value: object, unit: str, name: str, low: float, high: float) -> float:
    """Like parse(), and refuses a value outside low..high."""
    number = parse(value, unit, name)
    if low <= number <= high:
        return number
    message = f"{name}: {show(number, unit)} is out of range; use {show(low, unit)} to {show(high, unit)}."
    meant = f"{str(value).strip()}{_USUAL_UNITS.get(unit, '')}"
    if str(value).strip()[-1:].isdigit() and (other := _read(meant, unit)) is not None and low <= other <= high:
        message += f" Did you mean {meant}?"
    raise InputError(message)


def parse_switch(value: object, name: str = "value") -> bool:
    """on, off, true, false, yes, no, 1 or 0."""
    try:
        return _SWITCH[str(value).strip().lower()]
    except KeyError:
        raise InputError(f"{name}: cannot read {value!r} as a switch; write on or off.") from None


def show(value: float, unit: str) -> str:
    """A value for people, such as 575 mA. parse() reads it back."""
    if math.isinf(value):
        return "open" if unit == "ohm" else "unlimited"
    symbol, size = _SYMBOLS.get(unit, unit), abs(value)
    if unit == "s" and size >= 120:
        return f"{value / 3600:.4g} h" if size >= 7200 else f"{value / 60:.4g} min"
    if unit in ("V", "A", "ohm", "s", "F", "W", "Ah") and size:
        for prefix, scale in (("M", 1e6), ("k", 1e3), ("", 1), ("m", 1e-3), ("µ", 1e-6), ("n", 1e-9), ("p", 1e-12)):
            if size >= scale * 0.99995 and (prefix != "M" or unit == "ohm"):
                return f"{value / scale:.4g} {prefix}{symbol}"
    return f"{value + 0.0:.5g} {symbol}".strip()
