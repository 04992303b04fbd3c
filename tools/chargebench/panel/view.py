"""What the page shows of a session. The templates escape every value, so the page's script only puts parts in place."""

from pathlib import Path
from typing import Any

import jinja2

from chargebench import units
from chargebench.chips.diagram import state_diagram
from chargebench.chips.events import parse_pins
from chargebench.panel import margins, plots, shown
from chargebench.panel.archive import EarlierRun
from chargebench.panel.session import Session
from chargebench.panel.wording import by_labels, name_field, opening
from chargebench.report.page import clock

_TEMPLATES = jinja2.Environment(
    loader=jinja2.FileSystemLoader(Path(__file__).parent / "templates"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_TEMPLATES.filters.update(show=units.show, clock=clock, colour=plots.colour, diagram=state_diagram)
_TEMPLATES.filters.update(gauges=margins.gauges, by_labels=by_labels, name_field=name_field, opening=opening)
_TEMPLATES.filters["sentence"] = lambda text: text[:1].upper() + text[1:] + "." * (text[-1:] not in ".?")


def _ended_done(session: Session) -> bool:
    """Such a run is turned off within a moment of `done`. The page goes on showing that state, and its lamps."""
    return bool(not session.running and session.summary and session.summary.end == "done")


def _states(session: Session) -> list[str]:
    """The charger's, the protector's, or both."""
    row = session.history.last
    if row and session.running:
        return [state for state in (row.state, row.protector_state) if state]
    return ["done"] if _ended_done(session) else []


def _lamps(session: Session) -> dict[str, str]:
    """Each pin's level. A protector's pins are its switches, which are open whenever no run is on."""
    pins = parse_pins(session.history.last.pins) if session.history.last else {}
    if session.running:
        return pins
    return {name: level if _ended_done(session) and level != "on" else "hiz" for name, level in pins.items()}


def _cells(session: Session) -> list[float]:
    """A pack's voltages, from its lowest cell up. There are none for a single cell, or without the pack's taps."""
    if session.running:
        return list(session.history.last.cells) if session.history.last else []
    cells = [volts for name, volts in session.at_rest.items() if name.removeprefix("cell_").isdigit()]
    return cells if session.form.has_taps and len(cells) > 1 else []


_TEMPLATES.filters.update(cells=_cells, states=_states, lamps=_lamps)


def _preview(session: Session) -> str:
    """What the fields come to, and between runs, a line for each thing that Start would refuse or warn of."""
    doubts = [] if session.running else [session.review.refusal, *session.warnings]
    lines = (session.form.preview(), *doubts)
    return "\n".join(dict.fromkeys(opening(name_field(line)) for line in lines if line))


def _parts(names: str, *arguments: object) -> dict[str, str]:
    """The macros of parts.html that have these names, each filled in."""
    macros = _TEMPLATES.get_template("parts.html").module
    return {name: str(getattr(macros, name)(*arguments)) for name in names.split()}


def page(session: Session, token: str) -> str:
    return _TEMPLATES.get_template("page.html").render(session=session, token=token, windows=plots.WINDOWS)


def now(session: Session) -> dict[str, Any]:
    """What changes from moment to moment."""
    lost, knobs = session.lost, session.knobs
    states = [] if lost else _states(session)
    has_doubts = not session.running and bool(session.review.refusal or session.warnings)
    mood = "lost" if lost else "fault" if session.fault else "running" if session.running else "idle"
    headline = {"lost": "LOST", "fault": "FAULT", "running": " / ".join(states) or "on", "idle": "off"}[mood]
    disabled = session.locked() | (knobs.needs_a_run if knobs and not session.running else set())
    parts = _parts("status alerts notices readouts knobs inputs captures", session)
    for name, field in knobs.fields.items() if knobs else ():  # a list's choices may change while its knob stays
        if field.options:
            parts[f"field-{name}"] = _parts("options", field)["options"]
    return {
        "title": f"{headline} – chargebench",
        "mood": mood,
        "lit": states,
        "parts": parts,
        "preview": _preview(session),
        "doubtful": has_doubts,
        "values": session.form.values | session.captures.values | (knobs.values if knobs else {}),
        "hidden": sorted(session.form.hidden()),
        "disabled": sorted(disabled | ({"start"} if mood != "idle" else set())),
    }


def past(
    session: Session,
    seconds: float,
    zoom: tuple[float, float] | None = None,
    run: EarlierRun | None = None,
    over: EarlierRun | None = None,
) -> dict[str, Any]:
    """What is larger, and can wait half a second. The chart shows the last `seconds`, or `zoom`: a start and an end.

    It is of an earlier `run`, or else of the present one, and has `over` laid over it.
    """
    history, present = run.history if run else session.history, session.log.name if session.log else ""
    other, name = over.history if over else None, run.name if run else present
    main = shown.zoomed(history, *zoom, other) if zoom else shown.latest(history, seconds, other)
    laid_over = shown.zoomed(other, main.start, main.end) if other else None
    parts = _parts("margins diagram", session) | _parts("downloads", name) | _parts("doubts", run, over)
    parts |= _parts("events console", history, sum(zoom) / 2 if zoom else None)
    listed = [each for each in session.archive.names() if each != present]
    parts |= _parts("run over", listed)
    return {
        "parts": parts,
        "chart": plots.values(main, laid_over),
        "view": plots.view(main, laid_over) | {"log": name},
    }
