"""Reports: one self-contained HTML page, or a picture. page.py serves any command's report."""

import os
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from chargebench.errors import BenchWarning, InputError
from chargebench.files import outfile

if TYPE_CHECKING:
    from chargebench.chips import Setup
    from chargebench.logs.read import Log
    from chargebench.report.timeline import Timeline

PAGES = (".html", ".htm")


def default_path(log_path: Path) -> Path:
    """charge.html beside charge.bdf.csv."""
    return log_path.parent / f"{log_path.stem.removesuffix('.bdf') or 'report'}.html"


def _timeline(log: "Log", setup: "Setup | None") -> "Timeline":
    from chargebench.replay import replay
    from chargebench.report import timeline

    if setup is None:
        return timeline.from_log(log)
    names = " and ".join(part.chip.name for part in setup.parts)
    derived = timeline.from_events(replay(log, setup), f"States not logged, but as {names} would have decided them.")
    remarks = [event for event in timeline.logged_events(log) if not event.chip]
    return timeline.Timeline(derived.source, derived.tracks, sorted(derived.events + remarks, key=lambda e: e.t))


def write_report(
    log_path: str | os.PathLike[str],
    out_path: str | os.PathLike[str] | None = None,
    *,
    setup: "Setup | None" = None,
    columns: str | Mapping[str, str | int] | None = None,
    invert_current: bool = False,
    window: tuple[float | None, float | None] = (None, None),
    title: str | None = None,
    overwrite: bool = False,
) -> Path:
    """Draws a log as the page or picture that `out_path` names, and returns that path.

    With `setup` (see chips.configure) the states are replayed, in place of any that the log has. `window` is the
    first and last second to show.
    """
    from chargebench.logs.read import read_log
    from chargebench.report import log_report
    from chargebench.report.gaps import find_gaps

    log_path = Path(log_path)
    out = default_path(log_path) if out_path is None else Path(out_path)
    if out.suffix.lower() not in PAGES + outfile.PICTURES:
        raise InputError(f"--out {out}: end the name in .html for a page, or in .png, .svg or .pdf for a picture.")
    outfile.check(out, overwrite, [log_path])
    whole = read_log(log_path, columns, invert_current)
    log = whole.between(*window)
    timeline = _timeline(whole, setup).with_product(whole).with_gaps(find_gaps(whole.measured()))
    timeline = timeline.with_settings_apart(whole.time[0]).between(log.time[0], log.time[-1])
    if len(timeline.gaps):
        warnings.warn(f"{log_path}: {log_report.gaps_sentence(log, timeline.gaps)}", BenchWarning, stacklevel=2)
    if out.suffix.lower() in PAGES:
        page = log_report.to_page(log, timeline, title or log_path.name)
        with outfile.create(out, overwrite) as file:
            file.write(page)
    else:
        log_report.save_picture(log, timeline, title or log_path.name, out, overwrite)
    return out
