"""The tick: a 5 kHz timer interrupt that samples the ADC and runs the emulated chips.

Each tick samples the signals, or takes them from an injected waveform or a virtual cell, and updates the software
comparators. If a comparator's output has changed, one chip "decides": its rules choose its next state, and the pins and
the current limit are set to match. The tick also stops the run if a guard (see safety/hazards.py) trips, and toggles
the heartbeat pin that keeps the hardware enabled.

An interrupt must not allocate or raise. So the tick's state is one array of integers, `words`, which also holds the
addresses of the other arrays. The build inlines every function that run() uses, so on the board it makes no call and
looks up no name.
"""

from array import array

import wiring
from machine import Timer, disable_irq, enable_irq, mem32
from uctypes import addressof

from chargefw import faults
from chargefw import signals as s
from chargefw.chips import charger, protector
from chargefw.drive import lockout, outputs
from chargefw.drive.stage import ALLOWED, Stage, set_pins
from chargefw.drivers import latch, pwm_dac, registers
from chargefw.engine import answers, capture, comparators, edges, injection, rings, rules
from chargefw.engine.comparators import CHANGED, FLAGS, TIME_MASK
from chargefw.engine.machines import Machine
from chargefw.portable import micropython, ptr32
from chargefw.virtual import agenda, node, power

PERIOD_US = 200
# A chip's pins change this long after the sample that caused it. An input also waits half a period, on average, to be
# sampled. Together that is about one period, which is taken off each of a chip's delays, so they are right at the pins.
ANSWER_US = 90
_CROWDED_US = 55  # if the comparators' scan ends later than this into the tick, there is no time left to decide
# The protector may decide in this many ticks in a row before the charger gets one. Without a limit, a pulsed load that
# flips one of the protector's comparators at every tick would starve the charger.
_MOST_TURNS = 3
_STALL_US = 5000  # a tick this late stops the run
_OVERHEAD_US = 15  # the interrupt's entry and exit, which a tick cannot time itself. Measured in an emulator
_PATIENCE = 3500  # the main loop's timeout, in ticks: the run stops if it does not call attend() for 0.7 s
GUARDS = 2  # the comparator group of the guards, after the two chips' groups. As a choice of chip, it means neither
_MOST_GUARDS = 4

ROOT = registers.SCRATCH + 4  # a watchdog scratch register, in which run() finds the address of `words`
# The indices of `words`.
SECONDS, MICROS = 0, 1  # the run's clock, which starts at its first tick
NOW = 2  # the same in microseconds, wrapping as the comparators' times do
MODE, INJECTING, FAULT = 3, 4, 5  # one of the modes below; 1 if a waveform replaces the ADC; the first fault
POKED = 6  # the mask of the chips that must decide again, though no comparator has changed
UNATTENDED = 7  # ticks since the main loop last zeroed this
TICKS, WORST_US = 8, 9  # the count of ticks, and the duration of the run's longest
OVERRUNS = 10  # ticks that started over half a period late, or outlasted one
DUE, _LAST = 11, 12  # when the next tick is due and when the last began, by the hardware's microsecond timer
BEAT = 13  # the mask of the heartbeat's pin, or 0 to leave it still
FORCING = 14  # for each chip: rings.FORCED or rings.RELEASED for its next event
MACHINES = 16  # for each chip: the address of its rules, or 0
_SIGNALS, _TABLE, _SCALING, _STAGE, _EVENTS, _ANSWERS, _LOCKOUT, _PLAYER = range(18, 26)  # other arrays' addresses
_PUT_OFF = 26  # 1 if the last tick ran short of time, and left its decision to this one
_PASSED_OVER = 27  # ticks in a row that the charger has waited for the protector
TRIPS = 28  # for each guard: the fault that it raises
# More arrays' addresses. The first three are 0 in a run with no virtual cell, and _CAPTURE while none is armed.
_NODE, _AGENDA, _POWER, _CAPTURE, _EDGES, _BAT_OUTPUT, _SIZE = range(TRIPS + _MOST_GUARDS, TRIPS + _MOST_GUARDS + 7)

# The modes. PAUSED does nothing, and SAMPLING only updates the signals. STARTING is a run's first tick.
PAUSED, SAMPLING, STARTING, RUNNING = range(4)


@micropython.viper
def _keep_time(words: ptr32, mode: int, start: int) -> int:
    """Advances the run's clock. Returns how late this tick is, in µs, plus one period so that it is never negative."""
    gap = (start - words[_LAST]) & TIME_MASK
    late = (start - words[DUE] + PERIOD_US) & TIME_MASK
    words[_LAST] = start
    words[DUE] = (start + PERIOD_US) & TIME_MASK
    words[TICKS] = (words[TICKS] + 1) & TIME_MASK
    if mode == RUNNING:
        words[NOW] = (words[NOW] + gap) & TIME_MASK
        gap += words[MICROS]
        while gap >= 1_000_000:
            gap -= 1_000_000
            words[SECONDS] += 1
        words[MICROS] = gap
        words[UNATTENDED] += 1
    elif mode == STARTING:
        words[MODE] = RUNNING
        late = 0
    return late


@micropython.viper
def _tripped(words: ptr32, flags: int) -> int:
    """The fault of the first guard that has tripped. `flags` must have at least one bit set."""
    at = TRIPS
    while not flags & 1:
        flags >>= 1
        at += 1
    return words[at]


@micropython.viper
def _trip(words: ptr32, fault: int) -> None:
    """Turns every output off, stops the heartbeat, and latches the fault unless one is latched already."""
    stage = ptr32(words[_STAGE])
    stage[ALLOWED] = words[BEAT] = 0
    set_pins(stage, outputs.ALL, 0)
    words[MODE] = SAMPLING
    if not words[FAULT]:
        words[FAULT] = fault
        latch.remember(fault)


@micropython.viper
def report(words: ptr32, machine: ptr32, signals: ptr32, group: int, lag: int) -> None:
    """Records an event if the chip's state or pins have changed. Its time is `lag` µs after this tick's sample."""
    shown = ptr32(words[_ANSWERS])
    status = machine[rules.STATUS] & machine[rules.SHOWN]
    if status != shown[answers.SHOWN + group]:
        shown[answers.SHOWN + group] = status
        what = status | group << rings.GROUP_SHIFT | words[FORCING + group]
        rings.record(ptr32(words[_EVENTS]), words[SECONDS], words[MICROS] + lag, signals, what, machine[rules.FIRED])
    machine[rules.FIRED] = 0


@micropython.viper
def _put_off(words: ptr32, table: ptr32, start: int) -> int:
    """Returns 1 if the decision must wait for the next tick, because the scan has used up this one's time.

    A decision never waits twice, nor when one of the delays that the chip's datasheet specifies has just run out.
    """
    timed = (
        table[FLAGS + charger.GROUP] & charger.DATASHEET_DELAYS
        | table[FLAGS + protector.GROUP] & protector.DATASHEET_DELAYS
    )
    crowded = (registers.microseconds() - start) & TIME_MASK > _CROWDED_US
    words[_PUT_OFF] = 1 if crowded and not timed and not words[_PUT_OFF] else 0
    return words[_PUT_OFF]


@micropython.viper
def _choose(words: ptr32, table: ptr32, changed: int) -> int:
    """Returns the group of the chip that decides in this tick, or GUARDS for neither.

    A tick has time for only one. The protector goes first, and the charger then follows in a later tick, as it must
    see the protector's switches. The chip that waits is left marked in the table's CHANGED mask.
    """
    words[POKED] = 0
    if changed & 1 << protector.GROUP and words[_PASSED_OVER] < _MOST_TURNS:
        waits = 1 if words[MACHINES + charger.GROUP] else 0
        table[CHANGED] = waits << charger.GROUP
        words[_PASSED_OVER] += waits
        return protector.GROUP
    words[_PASSED_OVER] = 0
    table[CHANGED] = changed & 1 << protector.GROUP
    return charger.GROUP if changed & 1 << charger.GROUP else GUARDS


@micropython.viper
def _tally(words: ptr32, start: int, late: int) -> None:
    """Updates the statistics: the longest tick, and the count of overruns."""
    spent = ((registers.microseconds() - start) & TIME_MASK) + _OVERHEAD_US
    if spent > words[WORST_US]:
        words[WORST_US] = spent
    if spent >= PERIOD_US or late > PERIOD_US + PERIOD_US // 2:
        words[OVERRUNS] = (words[OVERRUNS] + 1) & TIME_MASK


@micropython.viper
def _protector_status(words: ptr32) -> int:
    address = words[MACHINES + protector.GROUP]
    return ptr32(address)[rules.STATUS] if address else node.NO_PROTECTOR


@micropython.viper
def _serve_product(words: ptr32, signals: ptr32, levels: int) -> None:
    """On a board with pins for a product: tells it of VCC and BAT, and times its own pins, whose `levels` these are."""
    if outputs.VCC_PRESENT:
        present = outputs.VCC_PRESENT if signals[s.VCC] >= power.PLUGGED_UV else 0
        set_pins(ptr32(words[_STAGE]), outputs.VCC_PRESENT, present)
    if outputs.OUT_ON and words[_POWER]:
        power.switch_out(ptr32(words[_POWER]), ptr32(words[_STAGE]), signals)
    if outputs.BAT_OUT:
        pwm_dac.put(ptr32(words[_BAT_OUTPUT]), signals[s.BAT])
    if edges.INPUTS:
        edges.watch(ptr32(words[_EDGES]), levels & edges.INPUTS, words[SECONDS], words[MICROS])


@micropython.viper
def run(_timer: object) -> None:
    """The timer's callback. It is split into short `if` blocks, because a jump on this processor spans only 2 kB."""
    words = ptr32(ptr32(ROOT)[0])
    signals = ptr32(words[_SIGNALS])
    table = ptr32(words[_TABLE])
    sio = ptr32(registers.SIO)
    mode = words[MODE]
    start = late = changed = fault = flags = levels = status = 0
    if mode != PAUSED:
        wiring.start_sample(sio)
        start = registers.microseconds()
        late = _keep_time(words, mode, start)  # done here, while the ADC converts
        if mode >= STARTING:
            s.keep_extremes(signals)  # the signals are still those of the last tick
        if edges.INPUTS:
            levels = sio[registers.GPIO_IN]
        wiring.read_sample(sio, ptr32(words[_SCALING]), signals, start)
        if mode != SAMPLING and words[INJECTING]:
            injection.play(ptr32(words[_PLAYER]), signals)
    is_virtual = words[_NODE] if mode >= STARTING else 0
    if is_virtual:
        agenda.follow(ptr32(words[_AGENDA]), words[SECONDS], words[MICROS])
        status = _protector_status(words)
    if outputs.STAGE_ON and is_virtual:
        power.measure(ptr32(words[_POWER]), signals)
    if is_virtual:
        node.solve(ptr32(words[_NODE]), ptr32(words[_AGENDA]), signals, status)
    if outputs.STAGE_ON and is_virtual:
        power.count_shortfall(ptr32(words[_POWER]), signals)
        power.drive(ptr32(words[_POWER]), signals)
    if is_virtual:
        cell_has_moved = node.read_terminals(ptr32(words[_NODE]), ptr32(words[_AGENDA]), signals, status)
        table[comparators.PENDING] |= cell_has_moved << s.NO_CELL
    if mode != PAUSED:
        s.derive(signals)
        s.allow_for_loops(signals)
    now = words[NOW]
    if mode >= STARTING:
        changed = comparators.scan(table, signals, now)
        changed |= words[POKED]
        if late > _STALL_US:
            fault = faults.TICK_STALL
        elif words[UNATTENDED] > _PATIENCE:
            fault = faults.MAIN_HANG
        elif table[FLAGS + GUARDS]:
            fault = _tripped(words, table[FLAGS + GUARDS])

    group = GUARDS
    own = machine = words  # placeholders, which give both the type ptr32
    waited = words[_PUT_OFF]
    if changed and not fault:
        waiting = _put_off(words, table, start)
        if not waiting:
            group = _choose(words, table, changed)
        if group != GUARDS and not words[MACHINES + group]:
            group = GUARDS
            fault = faults.TICK_ERROR
    if group != GUARDS:
        own = ptr32(words[_ANSWERS])
        machine = ptr32(words[MACHINES + group])
        if group == charger.GROUP:
            flags = answers.charger_flags(own, signals, table[FLAGS + charger.GROUP])
            now = (now - waited * PERIOD_US) & TIME_MASK  # so that a delay that this decision starts is not late
        else:
            flags = answers.protector_flags(own, signals, table[FLAGS + protector.GROUP])
        rules.decide(machine, table, signals, flags, now)
    if group != GUARDS:
        status = machine[rules.STATUS]
        if status & machine[rules.SHOWN] != own[answers.SHOWN + group]:
            registers.wait_until(start, ANSWER_US)  # so that the pins always change at the same point in a tick
        if group == charger.GROUP:
            supply = ptr32(words[_LOCKOUT])
            answers.answer_charger(own, ptr32(words[_STAGE]), supply, signals, status, words[NOW])
        else:
            answers.answer_protector(own, ptr32(words[_STAGE]), table, signals, status, flags)
        report(words, machine, signals, group, ANSWER_US)

    if fault:
        _trip(words, fault)
    if mode >= STARTING:
        sio[registers.GPIO_TOGGLE] = words[BEAT]
        s.tally_cell(signals)
        _serve_product(words, signals, levels)
        if words[_CAPTURE]:
            capture.record(ptr32(words[_CAPTURE]), signals, words[SECONDS], words[MICROS])
        _tally(words, start, late)


@micropython.viper
def _copy_signals(words: ptr32, copy: ptr32, length: int) -> None:
    """Copies the signals, and starts again if a tick interrupts, so that they all come from one sample.

    It must not allocate: that can take longer than the gap between ticks, and the copy would never finish.
    """
    signals = ptr32(words[_SIGNALS])
    ticks = -1
    while ticks != words[TICKS]:
        ticks = words[TICKS]
        at = 0
        while at < length:
            copy[at] = signals[at]
            at += 1


class Tick:
    """The main loop's handle on the tick. A run fills the table, attaches its chips, and calls begin_run()."""

    def __init__(self, parts: wiring.Parts, stage: Stage, events: rings.Events, capture_rows: int) -> None:
        self.signals, self.events, self.player = s.new_signals(), events, injection.Player()
        self.table = comparators.Table(charger.ROWS + protector.ROWS + _MOST_GUARDS, s.FAST, early=PERIOD_US // 2)
        self.answers, self.lockout = array("i", bytes(4 * answers.SIZE)), array("i", bytes(4 * lockout.SIZE))
        self.words = array("i", bytes(4 * _SIZE))
        self.edges = array("i", bytes(4 * edges.SIZE))
        self.words[_EDGES] = addressof(self.edges)
        if parts.bat_output:
            self.words[_BAT_OUTPUT] = addressof(parts.bat_output.words)
        self.capture = capture.new_words(capture_rows)
        self._stage = stage.words
        arrays = (self.signals, self.table.words, parts.adc.words, stage.words, self.events.words)
        for n, each in enumerate(arrays + (self.answers, self.lockout, self.player.words)):
            self.words[_SIGNALS + n] = addressof(each)
        self.words[MODE] = SAMPLING
        self.attach(())
        # A second set of signals and words, for sample_aside().
        self.aside, self._aside_words = s.new_signals(), self.words[:TRIPS]
        self._aside_words[_SIGNALS] = addressof(self.aside)
        self.timer = Timer(-1)
        mem32[ROOT] = addressof(self.words)

    def attach(self, machines: "tuple[Machine, ...]") -> None:
        """Sets the chips that the next run emulates, and clears their outputs. Do not call it during a run."""
        self._machines = machines  # an address alone would not keep them from being garbage collected
        for words in (self.answers, self.lockout):
            for n in range(len(words)):
                words[n] = 0
        for group in (charger.GROUP, protector.GROUP):
            self.words[FORCING + group] = self.words[MACHINES + group] = 0
            self.answers[answers.SHOWN + group] = -1
        for machine in machines:
            self.words[MACHINES + machine.group] = addressof(machine.words)

    def snapshot(self) -> ptr32:
        """A copy of the signals, all from the same tick."""
        copy = self.signals[:]
        _copy_signals(self.words, copy, len(copy))
        return copy

    def set_mode(self, mode: int) -> None:
        """PAUSED stops the sampling, so that the main loop can write the signals. SAMPLING resumes it. Not in a run."""
        self.words[MODE] = mode

    def forget_run(self) -> None:
        """Clears what the last run left: its clock, its statistics, its comparators and all that it recorded."""
        for word in (SECONDS, MICROS, NOW, INJECTING, POKED, OVERRUNS, WORST_US, _NODE, _AGENDA, _POWER):
            self.words[word] = 0
        self.signals[s.FAST : s.COUNT] = s.new_signals()[s.FAST : s.COUNT]
        self.signals[s.DRAWN] = 0
        self.table.clear()
        self.events.clear()
        self.edges[edges.TOTAL], self.edges[edges.LEVELS] = 0, -1
        self.arm_capture(self.is_capturing)

    @property
    def is_capturing(self) -> bool:
        """Whether a capture has been armed. It may be complete."""
        return bool(self.words[_CAPTURE])

    def arm_capture(self, is_armed: bool) -> None:
        """Starts the capture afresh, with the trigger that its words hold; or else drops it."""
        words, self.words[_CAPTURE] = self.capture, 0
        if is_armed:
            words[capture.LEFT], words[capture.WRITTEN], words[capture.TRIGGERED] = 1, 0, -1
            self.words[_CAPTURE] = addressof(words)

    def take_cell_extremes(self) -> tuple[int, int]:
        """The cell's lowest and highest voltage at any tick of the run since the last call. If none, low is higher."""
        signals, is_running = self.signals, self.words[MODE] == RUNNING
        low, high = signals[s.CELL_LOWEST], signals[s.CELL_HIGHEST]
        signals[s.CELL_LOWEST], signals[s.CELL_HIGHEST] = comparators.LARGEST, -comparators.LARGEST
        latest = signals[s.CELL]  # in case a tick came between the two lines above
        return (min(low, latest), max(high, latest)) if is_running else (low, high)

    def use_virtual_cell(self, node_words: ptr32, agenda_words: ptr32) -> None:
        """Makes the coming run take its inputs from a virtual cell, in place of the ADC."""
        self.words[_NODE], self.words[_AGENDA] = addressof(node_words), addressof(agenda_words)

    def power_bat(self, power_words: ptr32) -> None:
        """Has the stage play that cell on BAT. A board with a stage must, if it has a virtual cell."""
        self.words[_POWER] = addressof(power_words)

    def use_injection(self) -> None:
        """Makes the coming run take its inputs from an injected waveform, in place of the ADC."""
        self.words[INJECTING] = 1

    @micropython.native
    def release_waveform(self) -> tuple[int, int]:
        """Plays the queued waveform from the next tick on. Returns the run's clock at the tick before that one."""
        state = disable_irq()
        self.player.release()
        seconds = self.words[SECONDS]
        micros = self.words[MICROS]
        enable_irq(state)
        return seconds, micros

    def begin_run(self, heartbeat_pin: int) -> None:
        """The next tick is the run's first, and every attached chip decides in it."""
        words = self.words
        words[POKED] = sum(1 << machine.group for machine in self._machines)
        words[UNATTENDED], words[BEAT] = 0, heartbeat_pin
        words[MODE] = STARTING

    def stop_heartbeat(self) -> None:
        """Stops toggling the heartbeat pin. The hardware then times out, and cuts the stage by itself."""
        self.words[BEAT] = 0

    def attend(self) -> int:
        """Restarts the main loop's timeout. Returns the count of ticks, so the caller can check that the tick runs."""
        self.words[UNATTENDED] = 0
        return self.words[TICKS]

    def set_guard_fault(self, guard: int, fault: int) -> None:
        """Sets the fault that a guard raises when it trips."""
        self.words[TRIPS + guard] = fault

    def mark_events(self, group: int, mark: int) -> None:
        """Marks a chip's coming events with rings.FORCED, rings.RELEASED or 0."""
        self.words[FORCING + group] = mark

    @property
    def fault(self) -> int:
        """The first fault since set_fault(faults.NONE)."""
        return self.words[FAULT]

    def set_fault(self, fault: int) -> None:
        self.words[FAULT] = fault

    @property
    def now_us(self) -> int:
        """The run's time, wrapping as the comparators' times do."""
        return self.words[NOW]

    def statistics(self) -> tuple[int, int, int]:
        """The count of ticks, and the run's overruns and its longest tick in microseconds."""
        return self.words[TICKS], self.words[OVERRUNS], self.words[WORST_US]

    @property
    def shown(self) -> list[int]:
        """Each chip's status word (its state and pins) at its last event, or -1 if it has had none."""
        return list(self.answers[answers.SHOWN : answers.SHOWN + 2])

    def start(self) -> None:
        self.timer.deinit()
        self.timer.init(freq=1_000_000 // PERIOD_US, callback=run, hard=True)

    def clock(self) -> tuple[int, int]:
        """The run's time in seconds and microseconds."""
        while True:
            seconds = self.words[SECONDS]
            micros = self.words[MICROS]
            if seconds == self.words[SECONDS]:  # or a tick began a new second between the two reads
                return seconds, micros

    def poke(self, group: int) -> None:
        """Makes a chip run its rules and set its outputs at the next tick, though no comparator has changed."""
        self.words[POKED] |= 1 << group

    @micropython.native  # as bytecode, a Ctrl-C could raise in the middle, and leave interrupts off
    def allow_stage(self, allowed: bool) -> None:
        """Holds the stage off, or lets it follow the charger again. It cannot undo a trip."""
        state = disable_irq()
        if self.words[BEAT]:
            others = self._stage[ALLOWED] & ~outputs.STAGE_ON
            self._stage[ALLOWED] = others | outputs.STAGE_ON if allowed else others
        enable_irq(state)
        if allowed:
            self.poke(charger.GROUP)

    @micropython.native
    def sample_aside(self) -> None:
        """Takes an extra sample now, into `aside`. It calls run() on a second set of words, so no run is disturbed."""
        state = disable_irq()
        mem32[ROOT] = addressof(self._aside_words)
        run(None)
        mem32[ROOT] = addressof(self.words)
        enable_irq(state)

    def trip(self, fault: int) -> None:
        """Turns everything off and latches the fault. Follow it with Hardware.off()."""
        _trip(self.words, fault)
