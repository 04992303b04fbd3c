"""The live view of a charge, on standard error."""

import contextlib
import datetime
import math
import textwrap
from collections.abc import Callable, Iterator

from rich.console import Console, Group
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.text import Text

from chargebench.chips import Setup
from chargebench.chips.events import Event, parse_pins
from chargebench.client import Sample
from chargebench.client.product import Line, Product
from chargebench.logs.notes import Note

_COLUMNS = 79  # a terminal may wrap a line that reaches its last column
_PLAIN_EVERY_S = 60
_COLOURS = {"CHRG": "red", "STAT": "red", "LEDS": "red"}
_CC_SHARE = 0.85  # of a typical charge


def estimate(setup: Setup, sample: Sample, first_volts: float) -> float | None:
    """A rough share of the charge that is complete: by voltage until float, and then by the current's fall."""
    part = setup.charger
    if not part or sample.state not in ("trickle", "cc", "cv", "done"):
        return None
    if sample.state == "done":
        return 1.0
    if sample.state == "cv":
        fallen = (part.i_set - sample.stage_a) / max(1e-6, part.i_set - part.i_term)
        return _CC_SHARE + (1 - _CC_SHARE) * min(1.0, max(0.0, fallen))
    start = min(max(first_volts, 3.4 * setup.cells), part.v_float - 0.05)
    return _CC_SHARE * min(1.0, max(0.0, (sample.bat - start) / (part.v_float - start)))


def status_line(sample: Sample, share: float | None) -> Text:
    """At most 80 columns wide: with two chips, the readings go on a line of their own."""
    states = " / ".join(state for state in (sample.state, sample.protector_state) if state)
    clock = Text(str(datetime.timedelta(seconds=round(sample.t))))
    showing = [Text(f"{states}{' (thermal)' * sample.thermal}")]
    for name, level in parse_pins(sample.pins).items():
        lit = level in ("low", "on")
        label = f"{name} {level}" if level == "high" else name
        showing.append(Text(f"{'●' if lit else '○'} {label}", style=_COLOURS.get(name, "green") if lit else "dim"))
    readings = Text(
        f"{sample.volts:.3f} V  {sample.amperes:.3f} A  {sample.charge_ah * 1e3:.1f} mAh  {sample.cell_c:.0f} °C"
        + (f"  about {share:.0%}" if share is not None else "")
    )
    gap = Text("  ")
    line = gap.join([clock, *showing, readings])
    return line if len(line) <= _COLUMNS else Text("\n").join([gap.join([clock, readings]), gap.join(showing)])


def _wrapped(t: float, text: str) -> str:
    return textwrap.fill(f"{t:10.4f} s  {text}", _COLUMNS, subsequent_indent=" " * 14)


def event_lines(event: Event) -> str:
    """The status line shows the pins, and the current: the one that the chip asks for may not flow."""
    return _wrapped(event.t, f"{event.chip} {event.state}{' (thermal)' * event.thermal}: {event.why}")


def console_line(line: Line) -> Text:
    """The bar tells the product's words from ours. As Text, nothing in them is taken for markup or an emoji."""
    return Text(f"{line.t:10.4f} s  product | {line}", style="magenta")


@contextlib.contextmanager
def live_view(
    setup: Setup | None,
    product: Product | None = None,
    after_update: Callable[[], None] = lambda: None,
    notes: Callable[[], list[Note]] = list,
) -> Iterator[Callable[[Sample, list[Event]], None]]:
    """Yields the function that updates it. Off a terminal, it prints a line now and then.

    The lines of the `product`'s console are shown among the events. So are the run's `notes`, as they come.
    """
    console = Console(stderr=True, highlight=False, markup=False, soft_wrap=True)
    first_volts, printed_t, next_note = None, -math.inf, 0
    next_line, changed_t = 0, math.inf  # the second is the time of an event that no status line has shown yet
    with Live(console=console, auto_refresh=False, transient=True, redirect_stdout=False) as live:

        def update(sample: Sample, events: list[Event]) -> None:
            nonlocal first_volts, printed_t, next_line, changed_t, next_note
            first_volts = sample.volts if first_volts is None else first_volts
            share = estimate(setup, sample, first_volts) if setup else None
            news = [(event.t, Text(event_lines(event))) for event in events if not event.why.endswith("blink")]
            fresh, next_note = notes()[next_note:], len(notes())
            news += [(note.t, Text(_wrapped(note.t, str(note)), "yellow" if note.cause else "")) for note in fresh]
            if product:
                news += [(line.t, console_line(line)) for line in product.lines(next_line)]
                next_line = product.line_count
            if news:
                console.print(Text("\n").join(text for _, text in sorted(news, key=lambda item: item[0])))
            changed_t = events[-1].t if events else changed_t
            if console.is_terminal:
                live.update(Group(status_line(sample, share), ProgressBar(1.0, share or 0.0, width=60)), refresh=True)
            elif sample.t >= min(changed_t, printed_t + _PLAIN_EVERY_S):
                printed_t, changed_t = sample.t, math.inf
                console.print(status_line(sample, share))
            after_update()

        yield update
