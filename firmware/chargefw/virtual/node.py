r"""The circuit around a virtual cell, which the tick solves in integers in place of reading the ADC.

                    lead and switches     inner resistance
    charger --+-- BAT --/\/\/\-- cell --/\/\/\-- EMF
              |
         load, and a capacitor

There is one node, BAT. The charger feeds it as far as its current limit, its float voltage and its supply allow. What
holds it is a *branch*: a voltage behind a resistance. That is the cell, or a short circuit in its place. If no current
can flow through the cell, it is the capacitor: the last tick's BAT, behind one tick divided by the capacitance.

The tick cannot divide, so the main loop gives it each resistance and each conductance as a *factor* to multiply by. A
factor is two words: a whole number, and a fraction in 1/32768.
"""

from array import array

from uctypes import addressof

from chargefw import signals as s
from chargefw.chips.protector import CHARGE_ON, DISCHARGE_ON, PULL_DOWN, PULL_UP
from chargefw.portable import micropython, ptr32
from chargefw.virtual import world
from chargefw.virtual.agenda import VALUES

NO_PROTECTOR = -1  # as a protector's status: both switches are on

_CAPACITOR_OHM = 4.5  # 200 µs ÷ 44 µF, which is what pico_bench has on BAT
_SHORT_OHM, _TERMINAL_OHM = 0.01, 0.001
_DIODE_UV = 600_000  # the body diode of an open switch
_LEAK_SHIFT = 6  # unless the charger feeds it, the capacitor loses 1/64 of its voltage in each tick
_NEAR_FLOAT_UV = 5000
_PULL_DOWN_UA = 14  # the protector's pull-down on VM brings BAT back against a load under this
_DEAD_UV = 250_000  # under this, an empty BAT counts as a dead cell, as it does on a real board
_FROM_THE_WORLD = -1  # as the cell's EMF: it is a fixed cell, at the world's cell_voltage

# The indices of Node.words.
_TABLE = 0  # the address of the table that is in use. The main loop fills another, and then swaps the two
_LAST_BAT = 1

# The offsets within a branch. Each factor's second word has the same name, with _PART.
_OHM, _OHM_PART = 0, 1  # its whole resistance
_SIEMENS, _SIEMENS_PART = 2, 3  # the inverse of that
_SUPPLY, _SUPPLY_PART = 4, 5  # the conductance from the supply, through the fully open charger and this branch
_INNER, _INNER_PART = 6, 7  # the resistance inside the cell
_MOST_UA, _MOST_UV, _MOST_SUPPLY_UV = 8, 9, 10  # the most that each of the first three can multiply without overflow
# The indices of a table.
_EMF, _FLOAT, _SOURCE, _SOURCE_PART, _LEAD, _LEAD_PART = range(6)
_CELL, _SHORT, _CAPACITOR, _TABLE_SIZE = range(6, 50, 11)  # the three branches


@micropython.viper
def _times(value: int, whole: int, part: int) -> int:
    """A value times a factor. The fraction is multiplied in two halves, so that nothing overflows."""
    return value * whole + (value >> 15) * part + ((value & 0x7FFF) * part >> 15)


@micropython.viper
def _between(value: int, low: int, high: int) -> int:
    return low if value < low else high if value > high else value


@micropython.viper
def _charger_current(table: ptr32, branch: int, unfed: int, vcc: int, current: int) -> int:
    """`current`, or less if BAT would then pass the float voltage or the supply. Without it, BAT is `unfed`."""
    room = table[_FLOAT] - unfed
    room = _between(room, 0, table[branch + _MOST_UV])
    allowed = _times(room, table[branch + _SIEMENS], table[branch + _SIEMENS_PART])
    if allowed < current:
        current = allowed
    room = vcc - unfed
    room = _between(room, 0, table[branch + _MOST_SUPPLY_UV])
    allowed = _times(room, table[branch + _SUPPLY], table[branch + _SUPPLY_PART])
    return allowed if allowed < current else current


@micropython.viper
def _settle(table: ptr32, branch: int, emf: int, values: ptr32, signals: ptr32) -> int:
    """Returns BAT, held by this branch. Writes the charger's current, and what flows into the branch."""
    most = table[branch + _MOST_UA]
    load = values[VALUES + world.LOAD] + signals[s.DRAWN]
    load = _between(load, 0 - most, most)
    vcc = values[VALUES + world.VCC]
    unfed = emf - _times(load, table[branch + _OHM], table[branch + _OHM_PART])
    current = _charger_current(table, branch, unfed, vcc, signals[s.LIMIT])
    bat = unfed + _times(current, table[branch + _OHM], table[branch + _OHM_PART])
    # A load cannot pull BAT under 0 V. A negative load is an outside charger, and cannot lift it over the supply.
    beyond = 0
    if load > 0 and bat < 0 and bat < emf:
        beyond = bat if emf > 0 else bat - emf
    if load < 0 and bat > vcc and bat > emf:
        beyond = bat - (vcc if vcc > emf else emf)
    signals[s.CURRENT] = current
    signals[s.CELL_CURRENT] = current - load - _times(beyond, table[branch + _SIEMENS], table[branch + _SIEMENS_PART])
    return bat - beyond


@micropython.viper
def _cell_emf(table: ptr32, values: ptr32) -> int:
    """As the terminals have it: negative for a reversed cell, and 0 for none or a short circuit."""
    emf = table[_EMF] if table[_EMF] != _FROM_THE_WORLD else values[VALUES + world.CELL_VOLTAGE]
    state = values[VALUES + world.CELL]
    return emf if state == world.CONNECTED else 0 - emf if state == world.REVERSED else 0


@micropython.viper
def _capacitor_emf(words: ptr32, table: ptr32, values: ptr32, signals: ptr32, cell_emf: int, status: int) -> int:
    if status & (PULL_DOWN | PULL_UP) == PULL_DOWN and values[VALUES + world.LOAD] < _PULL_DOWN_UA:
        return cell_emf
    bat = words[_LAST_BAT]
    is_fed = signals[s.LIMIT] if bat < table[_FLOAT] + _NEAR_FLOAT_UV else 0
    return bat if is_fed else bat - (bat >> _LEAK_SHIFT)


@micropython.viper
def _diode_drop(over: int, status: int) -> int:
    """With one switch open, and BAT so far `over` the cell: the drop across its body diode, or 0 if that blocks."""
    if status & CHARGE_ON and over > _DIODE_UV:
        return _DIODE_UV
    return 0 - _DIODE_UV if status & DISCHARGE_ON and over < 0 - _DIODE_UV else 0


@micropython.viper
def solve(words: ptr32, values: ptr32, signals: ptr32, status: int) -> None:
    """Writes BAT, the charger's current and the cell's. `values` are the agenda's words, `status` the protector's."""
    table = ptr32(words[_TABLE])
    state = values[VALUES + world.CELL]
    cell = branch = _SHORT if state == world.SHORTED else _CELL
    cell_emf = _cell_emf(table, values)
    emf = cell_emf
    if state == world.ABSENT or status & (CHARGE_ON | DISCHARGE_ON) != CHARGE_ON | DISCHARGE_ON:
        branch = _CAPACITOR
        emf = _capacitor_emf(words, table, values, signals, cell_emf, status)
    bat = 0
    again = 1
    while again:  # a second time if the capacitor alone would let BAT go so far that a body diode conducts
        bat = _settle(table, branch, emf, values, signals)
        again = 0
        if branch == _CAPACITOR:
            signals[s.CELL_CURRENT] = 0
            if state != world.ABSENT:
                again = _diode_drop(bat - cell_emf, status)
            branch = cell
            emf = cell_emf + again
    signals[s.BAT] = words[_LAST_BAT] = bat
    inside = signals[s.CELL_CURRENT]
    signals[s.CELL] = cell_emf + _times(inside, table[cell + _INNER], table[cell + _INNER_PART])


@micropython.viper
def read_terminals(words: ptr32, values: ptr32, signals: ptr32, status: int) -> int:
    """After solve(), writes the other signals that a board would have found. Returns 1 if NO_CELL has changed."""
    table = ptr32(words[_TABLE])
    current = signals[s.CURRENT]
    signals[s.VCC] = values[VALUES + world.VCC] - _times(current, table[_SOURCE], table[_SOURCE_PART])
    current = signals[s.CELL_CURRENT]
    sense = signals[s.BAT] - _times(current, table[_LEAD], table[_LEAD_PART])
    no_cell = 0
    if values[VALUES + world.CELL] == world.ABSENT:
        no_cell = 1 if sense >= _DEAD_UV else 0
        sense = signals[s.CELL] = sense if status == NO_PROTECTOR else 0  # a protector has only the cell to look at
    signals[s.SENSE] = sense
    signals[s.VM] = signals[s.CELL] - sense
    signals[s.CE] &= values[VALUES + world.CE]
    signals[s.CUT] = 0
    has_changed = no_cell ^ signals[s.NO_CELL]
    signals[s.NO_CELL] = no_cell
    return has_changed


def _put_factor(table: ptr32, at: int, value: float) -> None:
    table[at], table[at + 1] = divmod(round(value * 32768), 32768)


class Node:
    """The main loop's side. After tune(), call set_cell(), which hands the changes to the tick."""

    def __init__(self) -> None:
        self.words = array("i", (0, 0))
        tables = [array("i", bytes(4 * _TABLE_SIZE)) for _ in range(2)]
        self._spare, self._in_use = [(table, addressof(table)) for table in tables]
        self._series_ohm = self._supply_ohm = 0.0

    def tune(self, float_uv: int, on_ohm: float, source_ohm: float, lead_ohm: float, switches_ohm: float) -> None:
        """`on_ohm` is the charger's own resistance in dropout, and `switches_ohm` the protector's."""
        table, lead_ohm = self._spare[0], lead_ohm + _TERMINAL_OHM
        self._series_ohm, self._supply_ohm = lead_ohm + switches_ohm, source_ohm + on_ohm
        table[_FLOAT] = float_uv
        _put_factor(table, _SOURCE, source_ohm)
        _put_factor(table, _LEAD, lead_ohm)
        self._put_branch(_SHORT, _SHORT_OHM, self._series_ohm)
        self._put_branch(_CAPACITOR, 0, _CAPACITOR_OHM)

    def set_cell(self, volts: float | None, ohm: float) -> float:
        """Takes the cell's EMF, or None for a fixed cell, and its inner resistance. Returns its whole branch's."""
        self._spare[0][_EMF] = _FROM_THE_WORLD if volts is None else round(volts * 1e6)
        self._put_branch(_CELL, ohm, self._series_ohm)
        self.words[_TABLE] = self._spare[1]
        self._spare, self._in_use = self._in_use, self._spare
        self._spare[0][:] = self._in_use[0]
        return ohm + self._series_ohm

    def _put_branch(self, branch: int, inner_ohm: float, series_ohm: float) -> None:
        table, inner_ohm = self._spare[0], min(inner_ohm, 10_000)
        ohm = inner_ohm + series_ohm
        _put_factor(table, branch + _OHM, ohm)
        _put_factor(table, branch + _SIEMENS, 1 / ohm)
        _put_factor(table, branch + _SUPPLY, 1 / (ohm + self._supply_ohm))
        _put_factor(table, branch + _INNER, inner_ohm)
        table[branch + _MOST_UA], table[branch + _MOST_UV] = round(min(1e8, 3e7 / ohm)), round(min(1e8, 1e8 * ohm))
        table[branch + _MOST_SUPPLY_UV] = round(min(1e8, 1e8 * (ohm + self._supply_ohm)))
