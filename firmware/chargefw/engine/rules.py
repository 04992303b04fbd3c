"""Runs a chip's rules. chips/logic.py explains regions, states, flags and the status.

The tick cannot use Python objects, so Rules packs a chip's Logic into one array of 32-bit words: a header, the regions,
the states and then the rules. One part refers to another by its index in that array.
"""

from array import array

from chargefw import signals as s
from chargefw.chips.logic import (
    ALL_FLAGS,
    FACTS,
    FOLD_HYSTERESIS_UA,
    NEAR_FOLD,
    OVER_FOLD,
    PIN1,
    PIN_BITS,
    STATE_MASK,
    Logic,
)
from chargefw.engine.comparators import arm
from chargefw.portable import micropython, ptr32

# The header. FIRED gathers the next event's cause: a rule that moves a region sets the bit of its sentence there.
# _ALWAYS has the flags whose comparators need no state to arm them. The others are the Logic's fields of those names.
STATUS, FIRED, SHOWN, _GROUP, _RESTING, _ALWAYS, _SETTLING, REGIONS_END, _REGIONS = range(9)
# A region: its present state, and where its rules begin and end. The forced region's state is 0 while none is forced.
_STATE, _FIRST, _END, _REGION_SIZE = range(4)
# A state. _BIT stands for it in a rule's _SOURCES. _CURRENT is in microamperes, or _NO_CURRENT_CHOSEN.
_BIT, _SETS, _CLEARS, _ARMS, _DISARMS, _CURRENT, _STATE_SIZE = range(7)
_NO_CURRENT_CHOSEN = s.NO_LIMIT + 1
# A rule. It fits if the flags in _MASK equal _VALUE.
_SOURCES, _MASK, _VALUE, _TARGET, _SENTENCE, _RULE_SIZE = range(6)


@micropython.viper
def _follow_rules(words: ptr32, region: int, flags: int) -> None:
    """Moves a region by the first of its rules that fits."""
    state = words[region + _STATE]
    source = words[state + _BIT]
    rule = words[region + _FIRST]
    end = words[region + _END]
    while rule < end:
        if words[rule + _SOURCES] & source and flags & words[rule + _MASK] == words[rule + _VALUE]:
            if words[rule + _TARGET] != state:
                words[region + _STATE] = words[rule + _TARGET]
                words[FIRED] |= words[rule + _SENTENCE]
            break
        rule += _RULE_SIZE


@micropython.viper
def _with_folding(flags: int, asked: int, fold: int) -> int:
    """Brings the two fold-back flags up to date for a newly chosen current, ahead of their comparators."""
    flags = (flags | OVER_FOLD | NEAR_FOLD) ^ (OVER_FOLD | NEAR_FOLD)
    if asked > fold:
        flags |= OVER_FOLD
    if asked and asked + FOLD_HYSTERESIS_UA > fold:
        flags |= NEAR_FOLD
    return flags


@micropython.viper
def decide(words: ptr32, table: ptr32, signals: ptr32, flags: int, now: int) -> int:
    """Follows the rules, asks for the least of the states' currents, arms their comparators, and returns the status.

    Here `(a | b) ^ b` is a with the bits of b cleared.
    """
    status = words[_RESTING]
    armed = words[_ALWAYS]
    asked = _NO_CURRENT_CHOSEN
    region = _REGIONS
    while region < words[REGIONS_END]:
        if words[region + _END]:  # a forced state has no rules, and arms nothing
            _follow_rules(words, region, flags | status & FACTS)
            state = words[region + _STATE]
            armed = (armed | words[state + _ARMS] | words[state + _DISARMS]) ^ words[state + _DISARMS]
        state = words[region + _STATE]
        if state:
            status = (status | words[state + _CLEARS]) ^ words[state + _CLEARS] | words[state + _SETS]
            if words[state + _CURRENT] < asked:
                asked = words[state + _CURRENT]
                flags = _with_folding(flags, asked, signals[s.FOLD])
        region += _REGION_SIZE
    restarted = 0
    if asked <= s.NO_LIMIT:
        if asked > signals[s.ASKED]:
            restarted = words[_SETTLING]
        signals[s.ASKED] = asked
    arm(table, words[_GROUP], armed, restarted, now)
    words[STATUS] = status
    return status


class Rules:
    """Packs a chip's logic into `words`. A decision changes only the header and the regions."""

    def __init__(self, logic: Logic, terminals: tuple[str, ...]) -> None:
        self._logic = logic
        # A shared state may set a pin that this chip lacks.
        self._absent_pins = PIN_BITS ^ sum(3 * PIN1 << 2 * n for n, name in enumerate(terminals) if name)
        self.sentences: list[str] = []
        self._states = _REGIONS + len(logic.regions) * _REGION_SIZE
        at = self._place(len(logic.states))
        self.words = words = array("i", bytes(4 * (at + _RULE_SIZE * sum(len(each.rules) for each in logic.regions))))
        header = (-1, 0, logic.shown, logic.group, logic.resting, ALL_FLAGS, logic.settling, self._states)
        words[:_REGIONS] = array("i", header)
        for region, (start, rules) in zip(range(_REGIONS, self._states, _REGION_SIZE), logic.regions):
            if not rules:
                self._forced = region
                continue
            words[region : region + _REGION_SIZE] = array("i", (self._place(start), at, at + len(rules) * _RULE_SIZE))
            for sources, target, when, unless, why in rules:
                if why and why not in self.sentences:
                    self.sentences.append(why)
                sentence = 1 << self.sentences.index(why) if why else 0
                words[at : at + _RULE_SIZE] = array("i", (sources, when | unless, when, self._place(target), sentence))
                at += _RULE_SIZE
        for n, state in enumerate(logic.states):
            words[_ALWAYS] &= ~state.arms
            clears, current = (
                state.clears | (STATE_MASK if state.name else 0),
                0 if state.current else _NO_CURRENT_CHOSEN,
            )
            at = self._place(n)
            words[at : at + _STATE_SIZE] = array("i", (1 << n, 0, clears, state.arms, state.disarms, current))

    def _place(self, state: int) -> int:
        """The index in `words` of the state with this number."""
        return self._states + state * _STATE_SIZE

    @property
    def state(self) -> int:
        """The number of the first region's state: a charger's is that of its cycle. Forcing does not change it."""
        return (self.words[_REGIONS + _STATE] - self._states) // _STATE_SIZE

    def take_fired(self) -> int:
        """Returns FIRED and clears it. For `replay`; the tick does this itself."""
        fired, self.words[FIRED] = self.words[FIRED], 0
        return fired

    def changing_words(self) -> memoryview:
        """A view of all that a decision can change, which `replay` saves and restores."""
        return memoryview(self.words)[: self._states]

    def force(self, state: int) -> None:
        """Shows a state in place of the real one; -1 ends that. Forcing can only lower the current or open a switch."""
        self.words[self._forced + _STATE] = self._place(state) if state >= 0 else 0

    def set_options(self, values: dict[str, float]) -> None:
        """Writes the bits that each state sets, some of which depend on switches among the figures."""
        for n, state in enumerate(self._logic.states):
            optional = state.option[1] if values.get(state.option[0]) else 0
            self.words[self._place(n) + _SETS] = (state.sets | optional) & ~self._absent_pins | (n if state.name else 0)

    def set_currents(self, microamperes: dict[str, int]) -> None:
        for n, state in enumerate(self._logic.states):
            if state.current:
                self.words[self._place(n) + _CURRENT] = min(s.NO_LIMIT, microamperes[state.current])
