"""What instruments call each quantity, and the units that they write it in."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

TIME, VOLTAGE, CURRENT = "Test Time / s", "Voltage / V", "Current / A"
DATE, FRACTION = "Date", "Fraction / s"  # columns beside one of clock times; they end up in TIME
STATE, MODE = "State", "Mode"
LOWEST, HIGHEST = "Lowest Voltage / V", "Highest Voltage / V"  # at any of a board's ticks since its last sample
PRODUCT_PINS, PRODUCT_CONSOLE = "Product Pins", "Product Console"
SOC, CELLS = "State of Charge / 1", ("Cell 1 / V", "Cell 2 / V", "Cell 3 / V")
TEMPERATURES = [f"Temperature T{number} / degC" for number in range(1, 6)]


def _units(*groups: tuple[float, str]) -> dict[str, float]:
    return {spelling: size for size, spellings in groups for spelling in spellings.split()}


# The size of each spelling, in lower case. Fahrenheit and kelvin also have an offset.
UNITS = {
    "s": _units(
        (1, "s sec secs second seconds sek ss.xxx 秒 с сек"),
        (1e-3, "ms msec millis millisecond milliseconds 毫秒 мс"),
        (1e-6, "us μs usec micros microsecond microseconds"),
        (1e-9, "ns nanosecond nanoseconds"),
        (60, "min mins minute minutes 分 分钟 мин"),
        (3600, "h hr hrs hour hours std 小时 ч"),
        (86400, "d day days"),
    ),
    "V": _units(
        (1, "v volt volts vdc 伏 в"), (1e-3, "mv mvolt mvolts millivolt millivolts 毫伏 мв"), (1e-6, "uv μv microvolt")
    ),
    "A": _units(
        (1, "a amp amps ampere amperes adc 安 а"),
        (1e-3, "ma mamp mamps milliamp milliamps milliampere milliamperes 毫安 ма"),
        (1e-6, "ua μa uamps μamps microamp microamps microampere"),
    ),
    "ohm": _units((1, "ohm ohms ω"), (1e3, "k kohm kohms kω")),
    "Ah": _units((1, "ah a.h amperehour"), (1e-3, "mah ma.h")),
    "degC": _units((1, "degc c °c oc celsius degreecelsius °с k kelvin"), (5 / 9, "degf f °f fahrenheit")),
    "1": _units((1, "1")),
    "text": {},
}
ZEROS = {"k": -273.15, "kelvin": -273.15} | dict.fromkeys(("degf", "f", "°f", "fahrenheit"), -160 / 9)


@dataclass(frozen=True)
class Quantity:
    """A column that we can use. `names` are its spellings without punctuation, in groups from best to worst."""

    key: str  # in --columns
    label: str  # in the Battery Data Format
    names: tuple[str, ...]

    @property
    def unit(self) -> str:
        return self.label.partition(" / ")[2] or "text"


ELAPSED, ANY_TIME, WALL_CLOCK, STEP_TIME = range(4)  # the groups of time's names
_TIME_NAMES = (
    "testtime totaltime progtime programtime elapsed elapsedtime timeelapsed runtime duration cumulativetime "
    "timesincestart totaltesttime "
    "测试时间 总时间 累计时间 testzeit laufzeit",
    "time t zeit temps tiempo tempo tijd tid czas время 时间 時間 uptime",
    "timestamp datetime dateandtime unixtime unix epoch epochtime absolutetime realtime systemtime clock clocktime "
    "timeofday localtime utc ts systime lastchanged uhrzeit zeitstempel datumzeit heure hora "
    "绝对时间 日期时间 系统时间 时间戳 時刻",
    "steptime relativetime reltime 工步时间 相对时间",
)
_VOLTAGE_NAMES = (
    "voltage cellvoltage batteryvoltage battvoltage batvoltage packvoltage terminalvoltage voltagemeasured "
    "measuredvoltage vbat vbatt vcell ubat ubatt ecell ewe vol volt volts u spannung tension tensión tensão tensione "
    "voltaje spanning napięcie напряжение 电压 电池电压 電圧 電壓",
    "bat batt battery vdd vpack potential v",
)
_CURRENT_NAMES = (
    "current cellcurrent batterycurrent battcurrent batcurrent packcurrent currentmeasured measuredcurrent ibat "
    "ibatt icell i curr cur amps intensity strom courant corriente corrente stroom prąd ток 电流 电池电流 電流",
    "bat batt battery chargecurrent chargingcurrent ichg icharge 充电电流",
)
_CELL_TEMPERATURE_NAMES = (
    "temperaturet1 surfacetemperaturet1 t1 temperature temp celltemperature celltemp batterytemperature batterytemp "
    "tcell tbat temperatur température temperatura температура 温度 电池温度 溫度"
)
QUANTITIES = {
    quantity.key: quantity
    for quantity in (
        Quantity("time", TIME, _TIME_NAMES),
        Quantity("voltage", VOLTAGE, _VOLTAGE_NAMES),
        Quantity("current", CURRENT, _CURRENT_NAMES),
        Quantity("date", DATE, ("date day datum fecha дата 日期 日付",)),
        Quantity("fraction", FRACTION, ("fractional fractionalseconds",)),
        Quantity("vcc", "VCC / V", ("vcc", "vin vsupply supply supplyvoltage inputvoltage vusb vbus 输入电压")),
        Quantity("rprog", "RPROG / ohm", ("rprog",)),
        Quantity("ce", "CE / 1", ("ce chipenable",)),
        Quantity("vm", "VM / V", ("vm",)),
        Quantity("bat", "BAT / V", ("bat",)),
        Quantity("charger_current", "Charger Current / A", ("chargercurrent",)),
        Quantity(
            "ambient",
            "Ambient Temperature / degC",
            ("ambienttemperature ambienttemp ambient tamb tambient chambertemperature chambertemp 环境温度",),
        ),
        Quantity("temperature", TEMPERATURES[0], (_CELL_TEMPERATURE_NAMES,)),
        *(
            Quantity(f"t{n}", TEMPERATURES[n - 1], (f"temperaturet{n} surfacetemperaturet{n} t{n}",))
            for n in range(2, 6)
        ),
        Quantity("surface", "Surface Temperature / degC", ("surfacetemperature surfacetemp",)),
        Quantity("die", "Die Temperature / degC", ("dietemperature dietemp tdie",)),
        Quantity("net_capacity", "Net Capacity / Ah", ("netcapacity ahaccu",)),
        Quantity("thermal", "Thermal Limiting / 1", ("thermallimiting",)),
        Quantity("state", STATE, ("state", "status 状态")),
        Quantity(
            "mode", MODE, ("md steptype stepname stepstate stepmode 工步类型 工步名称", "mode command direction 模式")
        ),
        Quantity("protector_state", "Protector State", ("protectorstate",)),
        Quantity("pins", "Pins", ("pins",)),
        Quantity("event", "Event", ("event events",)),
        Quantity("lowest", LOWEST, ("lowestvoltage",)),
        Quantity("highest", HIGHEST, ("highestvoltage",)),
        Quantity("product_pins", PRODUCT_PINS, ("productpins",)),
        Quantity("product_console", PRODUCT_CONSOLE, ("productconsole",)),
        Quantity("soc", SOC, ()),  # these have no other names: in a stranger's log, Cell1 may be the voltage itself
        *(Quantity(f"cell{number}", label, ()) for number, label in enumerate(CELLS, 1)),
    )
}
UNIT_CELLS = Quantity("unit", "Unit", ())  # a column that gives the unit of the one before it
# The two columns of a log that has a row for each reading of each sensor.
SENSOR = Quantity("sensor", "Sensor", ("entityid entity sensor name field metric topic",))
READING = Quantity("reading", "Reading", ("state value reading payload",))
REQUIRED = ("time", "voltage", "current")
BY_WORD, BY_UNIT = 10, 20  # ranks of a name that only holds the right word, and of one with only the right unit
_WORDS = {"time": r"time(?!s\b)", "voltage": "volt|电压", "current": "curr|电流", "temperature": "temp|温度"}
_NOT_MEASURED = re.compile(r"set|limit|max|min(?!al)|target|cut|range|shunt|delta|step|cycle|aux(?!.*temp)|offset")
_ACCUMULATED = re.compile(
    r"(?<![a-z])(m?a|m?w|amps?|ampere|watts?)[ _.·*-]h(r|rs|ours?)?(?![a-z])"
)  # Amp-hr is no time
_CLOCK_UNIT = re.compile(r"[hmsdy.:/ t-]*[:/-][hmsdyfx0.:/ t-]*|utc|gmt|iso ?8601|local")
_ALSO_NAMES = ("c", "d", "f", "k", "min", "adc", "ns")  # a heading that is only one of these may be no unit
_SPLITS = [
    re.compile(r"(.*?)\s*[(\[{<]\s*([^()\[\]{}<>]*?)\s*[)\]}>]"),
    re.compile(r"(.*?)\s*[/,]\s*(.*)"),
]


@dataclass(frozen=True)
class Match:
    """One reading of a column's heading. The lower the rank, the surer; `unit` is as written, or empty."""

    key: str
    rank: int
    unit: str


def fold(text: str) -> str:
    """Text without the differences of case, width and spacing."""
    return " ".join(unicodedata.normalize("NFKC", text).replace("\ufeff", "").lower().split())


def bare_unit(text: str) -> str:
    """A cell of a units row, without its brackets."""
    unit = fold(text).strip("()[]{}<>/ ").removeprefix("in ").replace("° ", "°").replace("deg ", "deg")
    unit = unit.removesuffix(" dc").partition(" vs")[0]  # a potentiostat's V vs. Ref.
    return "" if unit in ("-", "none") else re.sub(r"^([mk]) (?=[vaω]$)", r"\1", unit)


def is_unit(text: str) -> bool:
    unit = bare_unit(text)
    return any(unit in sizes for sizes in UNITS.values()) or is_clock_unit(unit)


def is_clock_unit(unit: str) -> bool:
    """Whether this is a pattern, such as hh:mm:ss, rather than a unit."""
    return "hh:mm" in unit or bool(_CLOCK_UNIT.fullmatch(re.sub(r"(?<=[hms])(in|ec|our|r)", "", unit)))


def _letters(text: str) -> str:
    return re.sub(r"[\W_]", "", text)


def long_form_columns(headings: list[str]) -> dict[Quantity, int]:
    """Where the sensors' names and their readings are, if these headings have both."""
    places = {
        quantity: index
        for quantity in (SENSOR, READING)
        for index, heading in enumerate(headings)
        if _letters(fold(heading)) in quantity.names[0].split()
    }
    return places if len(places) == 2 else {}


def _readings(heading: str, unit: str) -> list[tuple[str, str]]:
    """The ways to split a heading into a name and a unit of this kind."""
    heading = re.sub(r"(?<=[ _])m[ _]([avs])$", r"m\1", fold(heading).lstrip("#% "))  # "Current M A"
    heading = heading.removeprefix("sensor.")  # as Home Assistant names them
    found = [(heading, "")]
    for pattern in _SPLITS:
        if match := pattern.fullmatch(heading):
            return [*found, (match[1], bare_unit(match[2]))]
    for spelling in sorted(UNITS[unit], key=len, reverse=True):
        if heading.endswith(spelling):
            found.append((re.sub(r"[ _]in[ _]$", "", heading.removesuffix(spelling)), spelling))
    return found


def stated_unit(heading: str, unit: str) -> str:
    """The unit that a heading states in brackets or as a word, whatever the rest of it says."""
    for name, spelling in _readings(heading, unit)[1:]:
        if not fold(heading).endswith(name + spelling) or not name[-1:].isalnum():
            return spelling
    inside = re.findall(r"[(\[]([^()\[\]]*)[)\]]", fold(heading)) + re.findall(
        r"(?<=[ _/])\w{2}(?=[ _])", fold(heading).replace("_", " ")
    )
    return next((word for word in map(bare_unit, inside) if word in UNITS[unit]), "")


def _match(quantity: Quantity, heading: str, unit_below: str) -> Match | None:
    sizes = UNITS[quantity.unit]
    readings = [(_letters(name), unit or unit_below) for name, unit in _readings(heading, quantity.unit)]
    for name, unit in readings:
        foreign = unit not in sizes and (is_unit(unit) or unit == "%") and not is_clock_unit(unit)
        if quantity.key == "current" and name.startswith("bat") and "curr" not in name and unit not in sizes:
            continue  # BAT is a voltage unless its unit says otherwise
        for rank, group in enumerate(quantity.names):
            if name in group.split() and not (foreign and (len(name) < 4 or name in ("temps", "batt", "battery"))):
                return Match(quantity.key, rank, unit)
        if not name and unit in sizes and quantity.key in _WORDS and unit not in _ALSO_NAMES:
            return Match(quantity.key, 1, unit)  # the heading is only a unit: mV, seconds
    unit = stated_unit(heading, quantity.unit) or unit_below
    name = fold(heading).removesuffix(unit) if unit else fold(heading)
    name = re.sub(r"[(\[].*", "", name)
    if quantity.key not in _WORDS or _NOT_MEASURED.search(name) or _ACCUMULATED.search(fold(heading)):
        return None
    if re.search(_WORDS[quantity.key], name) and (not unit or unit in sizes or quantity.unit == "degC"):
        return Match(quantity.key, BY_WORD, unit)
    if unit in sizes and unit not in ("c", "d", "f", "k"):
        return Match(quantity.key, BY_UNIT, unit)
    return Match(quantity.key, BY_WORD, unit) if name.strip(" /") == "t" and unit in sizes else None


@lru_cache(maxsize=4096)
def recognise(heading: str, unit_below: str = "") -> list[Match]:
    """What a column may hold, from its heading and its cell in the units row."""
    if len(heading) > 80:
        return []
    matches = [match for quantity in QUANTITIES.values() if (match := _match(quantity, heading, unit_below))]
    ours = [
        Match(key, 0, each.unit.lower()) for key, each in QUANTITIES.items() if not each.names and each.label == heading
    ]
    return ours + ([match for match in matches if match.rank < BY_WORD] or matches)
