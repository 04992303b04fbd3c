"""WORLd: what is around a virtual cell. Before a run these commands set how it starts. During one they act on it."""

import board

from chargefw import signals as s
from chargefw.chips import figures
from chargefw.chips.figures import CHARGER, Refused, check_value
from chargefw.drive import abilities
from chargefw.engine.tick import PERIOD_US
from chargefw.runs.instrument import Instrument
from chargefw.scpi import data
from chargefw.scpi.values import idle_draft
from chargefw.virtual import world

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_LONGEST_S = 30 * 86400
_US_TO_PLAY_A_STEP = 1500  # more than it takes to hand one step to the tick (emulated)


def _document(instrument: Instrument) -> "dict[str, Any]":
    if not instrument.settings.virtual:
        raise Refused("there is no virtual cell: send CELL:VIRTual ON first")
    return instrument.settings.virtual


def _last_run(instrument: Instrument) -> "Any":
    """The run on this virtual cell that is on, or else was last; or None."""
    return instrument.run if getattr(instrument.run, "document", None) is _document(instrument) else None


def _present_run(instrument: Instrument) -> "Any":
    """The run on this virtual cell, or None if no run is on. Any other kind of run is refused."""
    run = _last_run(instrument)
    if not run:
        instrument.require_idle()
    return run if instrument.running else None


def _word(instrument: Instrument, name: str, text: str, in_mid_run: bool) -> int:
    """A key's value as its word, once it is known that the run could take it."""
    key, has_model = world.number_of(name), bool(_document(instrument)["model"])
    world.check_key(name, has_model, CHARGER in instrument.settings.parts, in_mid_run)
    if key != world.CELL:
        return world.to_word(name, data.number(text, world.BOUNDS[key][0]))
    if data.word(text) not in world.CELL_STATES:
        raise Refused("unknown cell %s: use %s" % (text, ", ".join(world.CELL_STATES)))
    return world.CELL_STATES.index(data.word(text))


def put(instrument: Instrument, name: str, value: str) -> None:
    run, name = _present_run(instrument), data.word(name)
    word = _word(instrument, name, value, bool(run))
    if run:
        run.change_now(name, word)
        return
    settings, given = idle_draft(instrument), dict(_document(instrument)["world"])
    settings.virtual = dict(_document(instrument), world=given)  # a new document, which the last run is not of
    if name == "ambient":
        settings.set_bench(name, world.from_word(world.AMBIENT, word))
    elif name == "rprog":
        settings.main.set(name, world.from_word(world.RPROG, word))
    else:
        if name == "cell_voltage":
            given.pop("soc", None)  # it would win
        given[name] = word


def get(instrument: Instrument, name: str) -> str:
    run, name, settings = _present_run(instrument), data.word(name), instrument.settings
    key = world.number_of(name)
    world.check_key(name, bool(_document(instrument)["model"]), CHARGER in settings.parts, False)
    if key == world.AMBIENT:
        return data.show(settings.bench[name])
    if key == world.RPROG:
        return data.show(figures.resistor(settings.values(CHARGER)))
    if run:
        value = run.cell.soc if key == world.SOC else run.agenda.value(key)
    else:
        word = _document(instrument)["world"].get(name, world.DEFAULTS[key])
        if word == world.TAKEN:
            return data.NOT_A_NUMBER
        value = world.from_word(key, word)
    return world.CELL_STATES[round(value)].upper() if key == world.CELL else data.show(value)


def _started_run(instrument: Instrument) -> "Any":
    run = _last_run(instrument)
    if not run:
        raise Refused("the virtual cell has not been started since it was set")
    return run


def read(instrument: Instrument) -> str:
    run = _started_run(instrument)
    now = run.tick.snapshot() if instrument.running else run.stepped
    levels = ",".join(data.show_micro(now[n]) for n in (s.CELL, s.CELL_CURRENT, s.VCC, s.BAT, s.CURRENT))
    return "%s,%s,%.2f" % (data.show(run.cell.soc) if run.cell else data.NOT_A_NUMBER, levels, run.virtual_c)


def real_bat(instrument: Instrument) -> str:
    """BAT, the product's current, for how long BAT has fallen short, and when each shortcoming began, or -0.001."""
    abilities.require(board, abilities.STAGE, "this")
    run = _started_run(instrument)
    volts_uv, drawn_ua = (round(run.meters.monitor_bat * 1e6), run.signals[s.DRAWN]) if instrument.running else (0, 0)
    micros = [volts_uv, drawn_ua, run.terminal.short_ticks * PERIOD_US] + [ms * 1000 for ms in run.shortcomings_ms]
    return ",".join(map(data.show_micro, micros))


def _micros(name: str, text: str) -> int:
    """A time in microseconds. A plain decimal is read digit by digit, as the board's floats have only seven."""
    seconds = data.number(text, "s")
    check_value(name, seconds, ("s", 0, _LONGEST_S))
    whole, _, fraction = text.partition(".")
    if whole.isdigit() and (fraction + "0").isdigit():
        return int(whole) * 1_000_000 + int((fraction + "000000")[:6])
    return round(seconds * 1e6)


def _room(instrument: Instrument) -> tuple[int, int]:
    """How many more steps the board can hold, and how many of them may repeat."""
    run = _present_run(instrument)
    held, trains = run.agenda.count() if run else (0, 0)
    listed = run.waiting if run else _document(instrument)["steps"]
    return world.MOST_STEPS - held - len(listed), world.MOST_TRAINS - trains - sum(map(world.repeats, listed))


def room(instrument: Instrument) -> str:
    return "%d,%d" % _room(instrument)


def add_step(
    instrument: Instrument, time: str, name: str, value: str, length: str = "0", every: str = "0", until: str = ""
) -> None:
    run, name = _present_run(instrument), data.word(name)
    spans = _micros("length", length), _micros("period", every), _micros("until", until) if until else -1
    step = world.make_step(_micros("time", time), name, _word(instrument, name, value, True), *spans)
    steps, trains = _room(instrument)
    if steps < 1 or trains < world.repeats(step):
        raise Refused("the board holds %d steps, of which %d may repeat" % (world.MOST_STEPS, world.MOST_TRAINS))
    (run.waiting if run else _document(instrument)["steps"]).append(step)


def play(instrument: Instrument, zero: str = "") -> str:
    run = _present_run(instrument)
    if not run:
        raise Refused("only during a run: the steps that came before one are played from its start")
    seconds, micros = run.tick.clock()
    soon_us = seconds * 1_000_000 + micros + _US_TO_PLAY_A_STEP * len(run.waiting)
    zero_us = _micros("zero", zero) if zero else soon_us
    while run.waiting:
        run.agenda.add(run.waiting.pop(0), zero_us)
    return data.show_micro(zero_us)


def clear(instrument: Instrument) -> None:
    if run := _present_run(instrument):
        run.waiting.clear()
        run.agenda.clear()
    else:
        _document(instrument)["steps"].clear()
