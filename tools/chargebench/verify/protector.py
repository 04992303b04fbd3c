"""How a protector is measured, row by row."""

from chargebench.verify.stimulus import MOST_A, Can, Level, Step
from chargebench.verify.tester import ROOM_C, SETTLE_S, Tester, state_in, state_not
from chargefw.chips.protector import LEAST_SHORT_US

_SMALL_A = 0.05  # a load or a charger that is there, and trips nothing
_WAKES_S = 0.06  # for a small charger to lift that capacitor, and a powered-down chip to notice
_RECOVERS_S = 0.025  # for the board's capacitor to follow a switch
_OVERLOADS = ("short", "overcurrent2", "overcurrent1")  # the fastest first
_NO_CHARGE, _NO_DISCHARGE = ("off", "on"), ("on", "off")


class ProtectorTests:
    def __init__(self, tester: Tester) -> None:
        self.tester, self.sheet = tester, tester.sheet
        low = max(self.sheet["v_overdischarge_release"].high, self.sheet["v_overdischarge"].high)
        self.rest = Level((low + min(self.sheet["v_overcharge_release"].low, self.sheet["v_overcharge"].low)) / 2, 0.0)
        self.scale = tester.stimulus.current_scale
        self.most_a = MOST_A * self.scale
        self.has = self.sheet.chip.enters
        self.its_overloads = tuple(name for name in _OVERLOADS if self.has(name))
        self.to_rest = [Step(self.rest, _RECOVERS_S)]
        if "v_power_down" in self.sheet:  # only a charger wakes it
            self.to_rest.insert(0, Step(self.rest.but(amperes=_SMALL_A), _WAKES_S))

    def run(self) -> None:
        starts_off = self.sheet.typical.get("starts_off")
        self.tester.stimulus.start(self.rest.but(vm=self.rest.volts) if starts_off else self.rest)
        if starts_off:
            steps = [Step(self.rest.but(vm=self.rest.volts), 2 * _WAKES_S)]
            self.tester.expect("starts_off", "with no charger yet", steps, "waiting", _NO_DISCHARGE)
        self.tester.bench.force_die(ROOM_C)
        self.tester.expect("switches_normal", "at rest", self.to_rest, "normal", ("on", "on"))
        if self.has("overcharge"):
            self.overcharge()
        if self.has("overdischarge"):
            self.overdischarge()
            if self.has("sleep"):
                self.power_down() if "v_power_down" in self.sheet else self.sleep()
        if self.has("zero_volt"):
            self.zero_volt()
        limits = [name for name in (*_OVERLOADS, "charge_overcurrent") if self.has(name)]
        rows = [f"i_{name} t_{name} switches_{name}" for name in limits] + self._rows("v_load_gone", "v_charger")
        if self.tester.able(" ".join(rows), Can.PACK):
            self.overloads()
            if self.has("charge_overcurrent"):
                self.charge_overcurrent()
            self.vm_thresholds()
        if self.has("overtemp"):
            self.overtemp()

    def _rows(self, *names: str) -> list[str]:
        return [name for name in names if name in self.sheet]

    def _trip(self, name: str, level: Level) -> list[Step]:
        return [*self.to_rest, Step(level, self.sheet[f"t_{name}"].high * 1.2 + SETTLE_S / 2)]

    def _detect(self, name: str, safe: Level, beyond: Level, switches: tuple[str, str]) -> None:
        """The delay, the threshold and the switches of a condition of the cell's voltage."""
        tester, lead = self.tester, [*self.to_rest, Step(safe, SETTLE_S / 4)]
        tester.delay(f"t_{name}", lead, beyond, "volts", state_in(name))
        tester.threshold(f"v_{name}", lead, beyond, "volts", state_in(name), delay=f"t_{name}")
        steps = [Step(beyond, SETTLE_S / 4)]
        if name == "overdischarge" and "v_power_down" in self.sheet:  # a load would leave it powered down
            steps = [Step(beyond.but(amperes=_SMALL_A), _WAKES_S)]
        tester.expect(f"switches_{name}", f"past v_{name}", steps, name, switches)
        tester.ignores_glitches(f"t_{name}", lead, beyond)

    def overcharge(self) -> None:
        tester, released = self.tester, state_not("overcharge")
        safe, high = (Level(volts, _SMALL_A) for volts in self.sheet["v_overcharge"].around(0.15))
        self._detect("overcharge", safe, high, _NO_CHARGE)
        if tester.able("v_overcharge_release", Can.PACK):
            end = high.but(volts=self.sheet["v_overcharge_release"].low - 0.15)
            tester.threshold("v_overcharge_release", self._trip("overcharge", high), end, "volts", released)
        loaded = high.but(amperes=-_SMALL_A)
        lead = self._trip("overcharge", loaded)
        tester.threshold("v_overcharge_no_charger", lead, loaded.but(volts=safe.volts), "volts", released)
        if "v_load" in self.sheet and tester.able("v_load", Can.VM):
            between = Level((tester.known("v_overcharge") + tester.known("v_overcharge_release")) / 2, 0.0, vm=0.0)
            lead = [*self._trip("overcharge", high), Step(between, SETTLE_S / 4)]
            tester.threshold("v_load", lead, between.but(vm=2 * self.sheet["v_load"].high), "vm", released)

    def overdischarge(self) -> None:
        tester, released, limits = self.tester, state_not("overdischarge", "sleep"), self.sheet["v_overdischarge"]
        lowest = limits.low - 0.2
        if "v_sleep_enter" in self.sheet:
            lowest = max(lowest, (limits.low + self.sheet["v_sleep_enter"].high) / 2)
        safe, flat = Level(limits.high + 0.2, -_SMALL_A), Level(lowest, -_SMALL_A)
        self._detect("overdischarge", safe, flat, _NO_DISCHARGE)
        lead, end = self._trip("overdischarge", flat), flat.but(volts=self.sheet["v_overdischarge_release"].high + 0.2)
        if "v_power_down" not in self.sheet:
            tester.threshold("v_overdischarge_release", lead, end, "volts", released)
        elif tester.able("v_overdischarge_release", Can.VM):  # with VM left to itself, the chip would be powered down
            awake = [*lead, Step(flat.but(vm=0.0), _WAKES_S)]
            tester.threshold("v_overdischarge_release", awake, end.but(vm=0.0), "volts", released)
        if tester.able("v_overdischarge_charger", Can.PACK):
            charged = flat.but(amperes=_SMALL_A)
            lead = [*lead, Step(charged, SETTLE_S)]
            end = charged.but(volts=self.sheet["v_overdischarge_charger"].high + 0.2)
            tester.threshold("v_overdischarge_charger", lead, end, "volts", released)

    def power_down(self) -> None:
        tester, volts = self.tester, self.sheet["v_overdischarge"].low - 0.2
        flat = Level(volts, -_SMALL_A, vm=0.0)
        lead = self._trip("overdischarge", flat)
        if tester.able("v_power_down", Can.VM):
            tester.threshold("v_power_down", lead, flat.but(vm=volts), "vm", state_in("sleep"))
        steps = [*lead, Step(flat.but(vm=volts), SETTLE_S), Step(self.rest.but(vm=self.rest.volts), 2 * _WAKES_S)]
        tester.expect("stays_down", "once the cell has recovered with no charger", steps, "sleep", _NO_DISCHARGE)
        if tester.able("charger_wakes", Can.PACK):
            tester.expect("charger_wakes", "once a charger comes", self.to_rest, "normal", ("on", "on"))

    def zero_volt(self) -> None:
        tester = self.tester
        empty, flat = (Level(max(0.0, volts), -_SMALL_A) for volts in self.sheet["v_zero_volt"].around(0.2))
        if self.sheet["v_zero_volt"].typ:
            tester.threshold("v_zero_volt", self._trip("overdischarge", flat), empty, "volts", state_in("zero_volt"))
            tester.expect("switches_zero_volt", "under v_zero_volt", [Step(empty, SETTLE_S / 4)], "zero_volt", ("off",))

    def sleep(self) -> None:
        tester = self.tester
        deep = Level(max(0.0, self.sheet["v_sleep_enter"].low - 0.2), -_SMALL_A)
        flat = deep.but(volts=(self.sheet["v_sleep_enter"].high + self.sheet["v_overdischarge"].low) / 2)
        tester.threshold("v_sleep_enter", self._trip("overdischarge", flat), deep, "volts", state_in("sleep"))
        tester.expect("switches_sleep", "under v_sleep_enter", [Step(deep, SETTLE_S / 4)], "sleep", _NO_DISCHARGE)
        end = deep.but(volts=self.sheet["v_sleep_leave"].high + 0.2)
        tester.threshold("v_sleep_leave", [Step(deep, SETTLE_S / 4)], end, "volts", state_not("sleep"))

    def _overload_threshold(self, name: str) -> None:
        """Pulses long enough for this limit's delay, and too short for the next one's."""
        tester, limits, names = self.tester, self.sheet[f"i_{name}"], self.its_overloads
        own, place = self.sheet[f"t_{name}"].high, names.index(name)
        seconds = (own + self.sheet[f"t_{names[place + 1]}"].low) / 2 if name != names[-1] else 1.5 * own

        def answers(amperes: float) -> bool:
            trace = tester.play([*self.to_rest, Step(self.rest.but(amperes=-amperes), seconds), Step(self.rest, 1e-3)])
            return any(map(state_in(*names[: place + 1]), trace.since(1)))

        if found := tester.search(f"i_{name}", limits.low * 0.7, min(self.most_a, limits.high * 1.2), answers):
            error = tester.stimulus.sensing_error("amperes", found.value / self.scale)
            if name == "short":
                error += tester.stimulus.short_path_error(found.value / self.scale)
            error = found.resolution + error * self.scale
            tester.record(f"i_{name}", found.value, error, f"at a current scale of {self.scale}" * (self.scale > 1))
            if f"v_{name}" in self.sheet:
                r_ds = self.sheet.typical["r_ds"]
                tester.record(f"v_{name}", found.value * r_ds, error * r_ds, f"i_{name} × r_ds")

    def overloads(self) -> None:
        tester, ceiling, levels = self.tester, self.most_a + 1, {}
        for name in self.its_overloads:
            self._overload_threshold(name)
            amperes = tester.known(f"i_{name}")
            levels[name], ceiling = self.rest.but(amperes=-min(1.3 * amperes, (amperes + ceiling) / 2)), amperes
        for name, level in levels.items():
            if name == "short":
                self._short_delay(level)
            else:
                tester.delay(f"t_{name}", self.to_rest, level, "amperes", state_in(name))
                tester.ignores_glitches(f"t_{name}", self.to_rest, level)
            steps = [*self._pulse(name, level), Step(self.rest.but(amperes=-_SMALL_A), SETTLE_S)]
            tester.expect(f"switches_{name}", f"past i_{name}, while a load stays", steps, name, _NO_DISCHARGE)
            tester.expect(f"release_{name}", "once the load is gone", self.to_rest, "normal", ("on", "on"))
        if "short" not in levels or not self.has("overcharge"):
            return
        full = Level(self.sheet["v_overcharge"].high + 0.1, 0.0)
        steps = [*self._trip("overcharge", full), Step(full.but(amperes=levels["short"].amperes), 1e-3)]
        tester.expect("short_in_overcharge", "a short on an overcharged cell", steps, "short", ("off", "off"))

    def _short_delay(self, level: Level) -> None:
        tester = self.tester
        if self.sheet.at(tester.stimulus.setup.corner)["t_short"] * 1e6 < LEAST_SHORT_US - 0.5:
            tester.skip("t_short", f"this board is not true to the chip here: it waits at least {LEAST_SHORT_US} µs")
        else:
            tester.fast_delay("t_short", self.to_rest, level, "amperes", state_in("short"))

    def _pulse(self, name: str, level: Level) -> list[Step]:
        return [*self.to_rest, Step(level, self.sheet[f"t_{name}"].high * 1.2 + 6e-4)]

    def charge_overcurrent(self) -> None:
        tester, name, limits = self.tester, "charge_overcurrent", self.sheet["i_charge_overcurrent"]
        safe, over = self.rest.but(amperes=limits.low * 0.7), self.rest.but(amperes=min(self.most_a, limits.high * 1.3))
        lead = [*self.to_rest, Step(safe, SETTLE_S / 4)]
        tester.delay(f"t_{name}", lead, over, "amperes", state_in(name))
        tester.threshold(f"i_{name}", lead, over, "amperes", state_in(name), delay=f"t_{name}")
        tester.ignores_glitches(f"t_{name}", lead, over)
        steps = [*self._pulse(name, over), Step(self.rest.but(amperes=_SMALL_A), SETTLE_S)]
        tester.expect(f"switches_{name}", f"past i_{name}, while the charger stays", steps, name, _NO_CHARGE)
        tester.expect(f"release_{name}", "once the charger is gone", self.to_rest, "normal", ("on", "on"))

    def vm_thresholds(self) -> None:
        tester, sheet = self.tester, self.sheet
        if not tester.able(" ".join(self._rows("v_load_gone", "v_charger")), Can.VM):
            return
        for row, name, sign in (("v_load_gone", "overcurrent1", -1), ("v_charger", "charge_overcurrent", 1)):
            if not self.has(name):
                continue
            amperes, vm = 1.1 * sign * tester.known(f"i_{name}"), 2 * max(sheet[row].low, sheet[row].high, key=abs)
            lead = [*self._pulse(name, self.rest.but(amperes=amperes)), Step(self.rest.but(vm=vm), SETTLE_S / 4)]
            if found := tester.cross(row, lead, self.rest.but(vm=0.0), "vm", state_in("normal")):
                tester.record(row, found.value, 3 * found.resolution, "VM at release")  # it may deglitch for 1 ms

    def overtemp(self) -> None:
        tester, hot = self.tester, min(300.0, self.sheet["die_limit"].high + 20)
        tester.play(self.to_rest)
        tester.die_threshold("die_limit", min(ROOM_C, self.sheet["die_release"].low - 20), state_in("overtemp"))
        tester.die_threshold("die_release", hot, state_not("overtemp"))
        tester.bench.force_die(hot)
        tester.expect("switches_overtemp", "past die_limit", [Step(self.rest, SETTLE_S)], "overtemp", ("off", "off"))
