"""How a charger is measured, row by row."""

import math

from chargebench import chips
from chargebench.client import Event
from chargebench.verify.simulation import SimulatedBench
from chargebench.verify.stimulus import TICK_S, Can, Level, Step
from chargebench.verify.tester import ROOM_C, SETTLE_S, Tester, state_in, state_not

_CHARGING = ("trickle", "cc", "cv")
_LIT, _DARK = ("low", "hiz"), ("hiz", "hiz")
_HOTTEST_C = 300.0  # that a die can be forced to
_CV_SHARE = 0.995  # of float: where `cv` may begin
_TRIMS_S = 0.3  # for the board to trim a new limit
_PRESENCE_S = 0.23  # for it to notice a cell come or go
_NTC_OHM, _NTC_ERROR = 10e3, 0.05  # the thermistor at room temperature, and how far a sound board may misjudge that


class ChargerTests:
    """Each method leaves the chip in whatever state it ends in, and begins by leading it to the one it needs."""

    def __init__(self, tester: Tester) -> None:
        self.tester, self.sheet, self.stimulus, self.bench = tester, tester.sheet, tester.stimulus, tester.bench
        sheet, self.cells = self.sheet, self.sheet.chip.cells
        self.closed_loop = Can.POWER in self.stimulus.can
        self.hold_s = _TRIMS_S if self.closed_loop else SETTLE_S
        needed = max(sheet["v_float"].high + sheet["i_set"].high / 2 + 0.2, sheet["v_uvlo"].high + 0.2)
        vcc = min(self.stimulus.most_vcc, max(self.stimulus.setup.default_vcc, needed))
        volts = (sheet["v_trickle"].high + sheet["v_float"].low - sheet["v_recharge"].high) / 2
        self.middle = Level(volts, vcc=vcc)  # in constant current
        self.flat = self.middle.but(volts=0.7 * sheet["v_trickle"].low)
        # The rows hold the pins to the chip's own table, for every level but those of a plain charge.
        base = sheet.chip if not sheet.chip.altered else chips.Chip(sheet.chip.base)
        self.lamps = {state: base.levels(state, sheet.typical) for state in ("done", "no_battery", "shutdown")}

    def run(self) -> None:
        self.stimulus.start(self.middle)
        self.bench.force_die(ROOM_C)
        self.currents()
        self.trickle()
        if self.tester.able("v_float i_term t_term i_topup v_recharge t_recharge lamps_cv lamps_done", Can.SINK):
            self.float_voltage()
            self.termination()
            self.recharge()
        self.heat()
        self.temp_pin()
        self.no_battery()
        self.abnormal()
        self.shutdown()
        self.reverse()
        if self.tester.able("v_uvlo v_uvlo_hyst v_sleep v_wake r_on lamps_uvlo lamps_sleep new_cycle", Can.SUPPLY):
            self.new_cycle()
            self.supply()
            self.dropout()

    # Levels that depend on what has been measured.

    def taper(self, amperes: float) -> Level:
        """BAT at float with this current flowing. If the charger stops, BAT stays over the recharge threshold."""
        sag = self.sheet["v_recharge"].low / 3 if self.closed_loop else 0.0
        return self.middle.but(volts=self.tester.known("v_float") - sag, amperes=amperes)

    def to_cc(self) -> list[Step]:
        return [Step(self.middle, SETTLE_S + self.sheet["t_recharge"].high)]

    def to_cv(self) -> list[Step]:
        amperes = (self.tester.known("i_set") + self.sheet["i_term"].high) / 2
        return [*self.to_cc(), Step(self.taper(amperes), SETTLE_S / 2)]

    def to_done(self) -> list[Step]:
        return [*self.to_cv(), Step(self.spent(), SETTLE_S + self.sheet["t_term"].high)]

    def spent(self) -> Level:
        return self.taper(self.sheet["i_term"].low / 3)

    def _current(self, name: str, steps: list[Step]) -> None:
        amperes = self.stimulus.delivered(self.tester.play(steps, name if self.closed_loop else "", "amperes"))
        note = "" if self.closed_loop else "as asked of the stage"
        if self.closed_loop and 0 < self.sheet[name].typ < (least := getattr(self.stimulus.board, "CURRENT_MIN_A", 0)):
            self.tester.skip(name, f"this board is not true to the chip under {least * 1e3:g} mA")
            return
        self.tester.record(name, amperes, self.stimulus.driving_error("amperes", amperes), note)

    # The rows.

    def currents(self) -> None:
        tester, sheet = self.tester, self.sheet
        self._current("i_set", [Step(self.flat, SETTLE_S), Step(self.middle, self.hold_s)])
        if (
            "v_prog" in sheet
            and tester.able("v_prog", Can.PROBE, Can.PROG)
            and isinstance(self.stimulus, SimulatedBench)
        ):
            volts, limits = self.stimulus.prog_volts(), self.stimulus.tolerances
            tester.record("v_prog", volts, self.stimulus.part_spread * (limits.DAC_GAIN * volts + limits.DAC_OFFSET_V))
        tester.expect("lamps_cc", "between trickle and float", self.to_cc(), "cc", _LIT)
        if "i_max" in sheet and "rprog" in sheet.typical:
            if self.closed_loop and sheet["i_max"].typ > self.stimulus.most_amperes:
                tester.skip("i_max", "it is more than this bench can carry")
                return
            self.bench.set("rprog", max(10.0, sheet.typical["set_gain"] / sheet["i_max"].typ / 1.5))
            self._current("i_max", [Step(self.flat, SETTLE_S), Step(self.middle, self.hold_s)])
            self.bench.set("rprog", sheet.typical["rprog"])

    def trickle(self) -> None:
        tester = self.tester
        self._current("i_trickle", [Step(self.flat, self.hold_s)])
        tester.expect("lamps_trickle", "under the trickle threshold", [Step(self.flat, SETTLE_S)], "trickle", _LIT)
        low, high = (self.middle.but(volts=max(0, v)) for v in self.sheet["v_trickle"].around(0.2 * self.cells))
        tester.hysteresis("v_trickle", low, high, "volts", state_not("trickle"))
        tester.expect("shorted_bat", "BAT at 0 V", [Step(self.middle.but(volts=0.0), SETTLE_S)], "trickle")

    def float_voltage(self) -> None:
        tester = self.tester
        held = self.middle.but(amperes=(tester.known("i_set") + self.sheet["i_term"].high) / 2)
        if self.closed_loop:
            trace = tester.play([*self.to_cc(), Step(held, 2 * self.hold_s)], "v_float")
            volts = trace.points[-1].volts
            tester.record("v_float", volts, self.stimulus.driving_error("volts", volts))
        else:
            low, high = (held.but(volts=volts) for volts in self.sheet["v_float"].around(0.2 * self.cells))
            if found := tester.cross("v_float", [*self.to_cc(), Step(low, SETTLE_S)], high, "volts", state_in("cv")):
                tester.record("v_float", found.value / _CV_SHARE, found.resolution, "from where cv begins, at 99.5 %")
        tester.expect("lamps_cv", "at float, under the set current", self.to_cv(), "cv", _LIT)

    def termination(self) -> None:
        tester, sheet, done = self.tester, self.sheet, state_in("done")
        tester.delay("t_term", self.to_cv(), self.spent(), "amperes", done)
        top = min(sheet["i_term"].high * 1.6, self.to_cv()[-1].level.amperes or 0.0)
        lead = [*self.to_cv(), Step(self.taper(top), self.hold_s)]
        tester.threshold("i_term", lead, self.spent(), "amperes", done, delay="t_term")
        tester.ignores_glitches("t_term", self.to_cv(), self.spent())
        tester.expect("lamps_done", "after termination", self.to_done(), "done", self.lamps["done"])
        self._current("i_topup", [Step(self.spent().but(amperes=None), self.hold_s)])

    def recharge(self) -> None:
        tester, full = self.tester, self.tester.known("v_float")
        rested = self.spent().but(amperes=None)
        lead = [*self.to_done(), Step(rested, SETTLE_S / 4)]
        drained = rested.but(volts=full - 2 * self.sheet["v_recharge"].high)
        tester.delay("t_recharge", lead, drained, "volts", state_not("done"))
        if found := tester.cross("v_recharge", lead, drained, "volts", state_not("done"), delay="t_recharge"):
            error = found.resolution + self.stimulus.sensing_error("volts", found.value)
            if not self.closed_loop:  # float came from a ramp too
                error += tester.findings["v_float"].uncertainty
            tester.record("v_recharge", full - found.value, error, "under float")
        tester.ignores_glitches("t_recharge", lead, drained)

    def heat(self) -> None:
        tester = self.tester
        if "die_limit" not in self.sheet or self.sheet["die_limit"].typ >= _HOTTEST_C:
            tester.skip("theta_ja", "the chip has no thermal limit")
            return
        tester.play(self.to_cc())
        tester.die_threshold("die_limit", min(ROOM_C, self.sheet["die_limit"].low - 20), lambda event: event.thermal)
        if "die_release" in self.sheet:
            self.thermal_shutdown()
            return
        if tester.able("hot_never_ends", Can.SINK):
            tester.play(self.to_cv())
            self.bench.force_die(min(_HOTTEST_C, self.sheet["die_limit"].high + 20))
            seen = tester.play([Step(self.spent(), SETTLE_S + self.sheet["t_term"].high)]).last
            tester.rule("hot_never_ends", "thermal limiting does not terminate", seen.state in _CHARGING, seen)
            self.bench.force_die(ROOM_C)
        self.fold_back()

    def thermal_shutdown(self) -> None:
        tester, hot = self.tester, min(_HOTTEST_C, self.sheet["die_limit"].high + 20)
        tester.die_threshold("die_release", hot, state_not("shutdown"))
        self.bench.force_die(hot)
        tester.expect("lamps_hot", "past die_limit", self.to_cc(), "shutdown", self.lamps["shutdown"])
        self.bench.force_die(ROOM_C)

    def temp_pin(self) -> None:
        """The thermistor stays at room temperature, and the resistor over it is changed to move TEMP."""
        tester, sheet = self.tester, self.sheet
        if not sheet.chip.enters("suspended"):
            return
        if self.closed_loop and not isinstance(self.stimulus, SimulatedBench):
            for name in ("temp_hot", "temp_cold"):
                tester.skip(name, "it needs a thermistor at 25 °C")
            return

        def put(share: float) -> list[Step]:
            self.bench.set("temp_r1", _NTC_OHM * (1 / share - 1))
            return [Step(self.middle, SETTLE_S)]

        def answers(share: float) -> bool:
            tester.play(put(middle))
            return tester.play(put(share)).last.state == "suspended"

        self.bench.set("temp_r2", "open")
        middle = (sheet["temp_hot"].high + sheet["temp_cold"].low) / 2
        for name, side in (("temp_hot", -1), ("temp_cold", 1)):
            quiet, active = (min(0.99, max(0.01, share)) for share in sheet[name].around(0.05)[::side])
            if found := tester.search(name, quiet, active, answers):
                error = _NTC_ERROR * found.value * (1 - found.value) * self.closed_loop
                tester.record(name, found.value, found.resolution + error, "as a share of VCC")
        tester.expect("lamps_suspended", "with TEMP past temp_cold", put(active), "suspended", _DARK)
        tester.expect("resumes", "once TEMP is back", put(middle), "cc", _LIT)
        for name in ("temp_r1", "temp_r2"):
            self.bench.set(name, sheet.typical[name])

    def fold_back(self) -> None:
        """With the ambient just under the die's limit, the current that is left gives the thermal resistance."""
        tester, level = self.tester, self.middle.but(amperes=None if self.closed_loop else self.tester.known("i_set"))
        rise = self.sheet["theta_ja"].typ * tester.known("i_set") * (level.vcc - (level.volts or 0.0))
        room = min(15.0, 0.15 * rise)
        ambient = tester.known("die_limit") - room
        if room < 3 or not -60 <= ambient <= 200:
            tester.skip("theta_ja", "the die heats too little in this circuit")
            return
        tester.play([*self.to_cc(), Step(level, SETTLE_S)])
        self.bench.write(f"BENC:SET ambient,{ambient:g}")
        self.bench.force_die(None)
        waited = (tester.play([Step(level, 0.2)]).last for _ in range(math.ceil(2 * self.sheet["die_lag"].high) + 1))
        limited = any(event.thermal for event in waited)
        trace = tester.play([Step(level, self.hold_s)])
        amperes = self.stimulus.delivered(trace)
        if limited and amperes > 0:
            theta = room / amperes / trace.points[-1].headroom
            share = 0.15 / room + self.stimulus.driving_error("amperes", amperes) / amperes + 0.01
            tester.record("theta_ja", theta, theta * share, f"from the current at {room:.3g} °C under the die's limit")
        else:
            tester.miss("theta_ja", f"the current did not fold back at an ambient of {ambient:.4g} °C")
        self.bench.force_die(ROOM_C)
        self.bench.write(f"BENC:SET ambient,{ROOM_C:g}")

    def _blink(self, state: str, level: Level, note: str = "") -> None:
        """Follows the first lamp through one period from the moment that the blink begins."""
        tester, limits, lamp = self.tester, self.sheet["blink_period"], self.sheet.chip.pins[0]
        trace = tester.play([Step(level, limits.typ * 1.05)], "blink_period")
        while True:
            events = [event for event in trace.events if event.state == state]
            edges = [b for a, b in zip([None, *events], events, strict=False) if not a or a.pins[lamp] != b.pins[lamp]]
            if (
                len(edges) > 3
                or (len(edges) == 3 and state == "no_battery")
                or self._too_long(trace.starts, limits.high)
            ):
                break
            more = tester.play([Step(level, limits.typ / 8)])
            trace.events, trace.points = trace.events + more.events[1:], trace.points + more.points
            trace.starts[-1] = more.starts[-1]
        if len(edges) < 3 or (len(edges) == 3 and state != "no_battery"):
            for name in ("blink_period", "blink_duty"):
                tester.miss(name, f"{lamp} did not blink in {state}")
            return
        first, second, third = edges[-3:]
        period = third.t - first.t
        lit = second.t - first.t if first.pins[lamp] == "low" else third.t - second.t
        tester.record("blink_period", period, 2 * TICK_S, note)
        tester.record("blink_duty", lit / period, 4 * TICK_S / period)

    @staticmethod
    def _too_long(starts: list[float], longest_period: float) -> bool:
        return starts[-1] - starts[0] > 2 * longest_period + _PRESENCE_S

    def no_battery(self) -> None:
        tester, absent = self.tester, self.middle.but(volts=None)
        if not self.sheet.chip.has_rule("done", "no_battery"):
            if tester.able("no_pack pack_inserted", Can.POWER, Can.SINK):
                self.no_pack(absent)
            return
        tester.play(self.to_cc())
        blinks = self.sheet.typical.get("no_battery_blink") and self.sheet.chip.terminals[0]
        forced = not self.closed_loop
        if forced:  # only the bench's own probe of BAT can find that there is no cell
            self.bench.force_state("no_battery")
        level, how = (self.middle, "with the state forced") if forced else (absent, "")
        if blinks:
            self._blink("no_battery", level, how)
        elif "blink_period" in self.sheet:
            for name in ("blink_period", "blink_duty"):
                tester.skip(name, "this variant does not blink")
        steady_s = self.sheet["blink_period"].low if "blink_period" in self.sheet else _PRESENCE_S
        seen = tester.play([Step(level, SETTLE_S if blinks else steady_s)]).last
        first, *second = self.lamps["no_battery"]
        shown = ("blinks" if blinks else self.stimulus.shows(first), *second)
        levels = {pin: now for pin, now in zip(self.sheet.chip.terminals, shown, strict=False) if pin}
        holds = seen.state == "no_battery" and all(now in ("blinks", seen.pins[pin]) for pin, now in levels.items())
        text = f"{how or 'with no cell'}: no_battery, {', '.join(f'{pin} {now}' for pin, now in levels.items())}"
        tester.rule("lamps_no_battery", text, holds, seen)
        if forced:
            self.bench.force_state(None)
        if tester.able("cell_inserted", Can.POWER):
            tester.expect("cell_inserted", "a cell put in", [Step(self.middle, _PRESENCE_S)], "cc", _LIT)

    def no_pack(self, absent: Level) -> None:
        tester = self.tester
        tester.expect("no_pack", "with no pack", [*self.to_cc(), Step(absent, _PRESENCE_S)], "done", ("hiz", "low"))
        steps = [Step(self.spent().but(amperes=None), _PRESENCE_S)]
        tester.expect("pack_inserted", "a pack put in over the recharge threshold", steps, "done")

    def abnormal(self) -> None:
        if "v_abnormal" not in self.sheet or not self.sheet.chip.terminals[0]:
            return
        tester, limits, lamp = self.tester, self.sheet["v_abnormal"], self.sheet.chip.pins[0]
        lowest = self.middle.but(volts=limits.low / 3)
        over = self.middle.but(volts=limits.high + 0.3)
        tester.play([Step(over, 2 * self.hold_s)])  # the board does not trim its converter any lower than this
        self._blink("trickle", lowest)
        half = tester.known("blink_period") / 2

        def dark(event: Event) -> bool:
            return event.state == "trickle" and event.pins[lamp] != "low"

        def answers(volts: float) -> bool:
            steps = [Step(over, SETTLE_S / 4), Step(self.middle.but(volts=volts), half + SETTLE_S / 2)]
            return any(map(dark, tester.play(steps).since(1)))

        if found := tester.search("v_abnormal", over.volts or 0.0, 0.0, answers):
            error = found.resolution + self.stimulus.sensing_error("volts", found.value)
            tester.record("v_abnormal", found.value, error)

    def shutdown(self) -> None:
        tester, lamps = self.tester, self.lamps["shutdown"]
        if "rprog" in self.sheet.typical:
            self.bench.set("rprog", "open")
            tester.expect("lamps_shutdown", "with R_PROG open", self.to_cc(), "shutdown", lamps)
            self.bench.set("rprog", self.sheet.typical["rprog"])
        if tester.able("ce_low", Can.SUPPLY):
            steps = [*self.to_cc(), Step(self.middle.but(ce=False), SETTLE_S)]
            if self.sheet.typical.get("ce_pin"):
                tester.expect("ce_low", "with CE low", steps, "shutdown", lamps)
            else:
                tester.expect("ce_low", "with CE low, which this chip has no pin for", steps, "cc", _LIT)

    def reverse(self) -> None:
        tester = self.tester
        if tester.able("v_reverse lamps_reverse", Can.REVERSE):
            empty, reversed_ = (self.middle.but(volts=v) for v in (0.0, 2 * self.sheet["v_reverse"].low))
            tester.threshold("v_reverse", [Step(empty, SETTLE_S)], reversed_, "volts", state_in("reverse"))
            tester.expect("lamps_reverse", "with the cell reversed", [Step(reversed_, SETTLE_S)], "reverse", _DARK)

    def new_cycle(self) -> None:
        tester, full = self.tester, self.tester.known("v_float")
        nearly = self.middle.but(volts=full - 0.7 * tester.known("v_recharge"))
        steps = [
            *self.to_done(),
            Step(nearly, SETTLE_S / 4),
            Step(nearly.but(vcc=0.0), SETTLE_S),
            Step(nearly, SETTLE_S),
        ]
        trace = tester.play(steps)
        holds = trace.before(len(steps) - 2).state == "done" and any(map(state_in(*_CHARGING), trace.since(-2)))
        tester.rule("new_cycle", "power applied over the recharge threshold starts a cycle", holds, trace.last)
        if self.sheet.chip.has_rule("uvlo", "done"):
            over = self.middle.but(volts=full * 1.005)
            trace = tester.play([Step(over.but(vcc=0.0), SETTLE_S), Step(over, SETTLE_S)])
            first = [*trace.since(1), trace.last][0]
            tester.rule("full_pack", "power applied to a full pack starts no cycle", first.state == "done", first)

    def supply(self) -> None:
        tester, sheet = self.tester, self.sheet
        low, high = (self.flat.but(vcc=vcc) for vcc in sheet["v_uvlo"].around(0.3))
        low = low.but(vcc=low.vcc - sheet["v_uvlo_hyst"].high)
        if sheet.chip.enters("uvlo"):
            tester.hysteresis("v_uvlo", low, high, "vcc", state_in(*_CHARGING))
            tester.expect("lamps_uvlo", "under the lockout", [Step(low, SETTLE_S)], "uvlo", _DARK)
        volts = self.middle.volts or 0.0
        under, over = (self.middle.but(vcc=volts + gap) for gap in (-0.08, sheet["v_wake"].high + 0.15))
        if not tester.able("v_sleep v_wake", Can.HEADROOM):
            under = under.but(vcc=volts - 0.2)
            tester.expect("lamps_sleep", "with VCC under BAT", [Step(under, SETTLE_S)], "sleep", _DARK)
            return
        tester.threshold("v_sleep", [Step(over, SETTLE_S)], under, "headroom", state_in("sleep"))
        tester.expect("lamps_sleep", "with VCC under BAT", [Step(under, SETTLE_S)], "sleep", _DARK)
        tester.threshold("v_wake", [Step(under, SETTLE_S)], over, "headroom", state_not("sleep"))

    def dropout(self) -> None:
        tester, sheet, full = self.tester, self.sheet, self.tester.known("v_float")
        if not tester.able("dropout_never_ends r_on", Can.DROPOUT):
            return
        starved = Level(full * 0.997, vcc=full * 0.997 + max(0.0, tester.known("v_sleep")) + 0.012)
        if not self.closed_loop:
            starved = starved.but(amperes=(starved.vcc - full * 0.997) / sheet["r_on"].typ)
        seen = tester.play([*self.to_cc(), Step(starved, SETTLE_S + sheet["t_term"].high)]).last
        tester.rule("dropout_never_ends", "dropout under float does not terminate", seen.state != "done", seen)
        if not tester.able("r_on", Can.PROBE):
            return
        if sheet["r_on"].high < (path_ohm := self.stimulus.board.PATH_OHM):
            tester.skip("r_on", f"this board is not true to the chip here: its own path has {path_ohm:g} Ω")
            return
        gap = 0.7 * tester.known("i_set") * sheet["r_on"].low
        volts = max(self.middle.volts or 0.0, tester.known("v_uvlo") - tester.known("v_uvlo_hyst") + 0.05 - gap)
        if gap < tester.known("v_sleep") + 0.03 or volts > 0.998 * full:
            tester.skip("r_on", "in this circuit the chip turns off before it reaches dropout")
            return
        trace = tester.play([*self.to_cc(), Step(Level(volts, vcc=volts + gap), self.hold_s)], "r_on", "amperes")
        if (amperes := trace.points[-1].amperes) > 0:
            share = self.stimulus.part_spread * self.stimulus.tolerances.PATH_OHM + 0.01
            tester.record("r_on", gap / amperes, share * gap / amperes)
        else:
            tester.miss("r_on", "no current flowed in dropout")
