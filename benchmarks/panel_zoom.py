"""Zooming the panel's chart in a 30-hour run: from each request to the last byte of its answer, over HTTP."""

import contextlib
import http.client
import importlib.util
import json
import statistics
import subprocess
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from urllib.parse import urlencode, urlsplit

import numpy as np

from benchmarks.process import CHARGEBENCH
from benchmarks.table import Table
from chargebench.logs.write import COLUMNS

_RUN_S, _CYCLE_S = 30 * 3600, 600
_SPIKE_S, _SPIKE_V = 60_000, 4.4
_MOST_MS = {1: 250, 10: 500}  # for any one zoom, by the rows in a second

Ask = Callable[..., tuple[float, bytes]]


def _write(path: Path, rate: int) -> None:
    """A noisy charger that starts again every ten minutes, with one spike that lasts a row."""
    noise, rows = np.random.default_rng(0).normal(0, 0.001, _CYCLE_S * rate).tolist(), []
    for n, error in enumerate(noise):
        is_charging = n < len(noise) // 2
        state, amperes = ("cc", 0.575 + error) if is_charging else ("done", error)
        pins = "CHRG=low STDBY=hiz" if is_charging else "CHRG=hiz STDBY=low"
        event = f"hx8355 {state}: a change" * (n % (len(noise) // 2) == 0)
        volts = f"{4.1 + error:.6f}"
        rows.append(f"{volts},{amperes:.6f},5.0,{state},{volts},{amperes:.6f},25,{25 + error:.3f},60,,{pins},0,{event}")
    with path.open("w") as file:
        file.write(",".join(COLUMNS[: rows[0].count(",") + 2]) + "\n")
        for n in range(_RUN_S * rate):
            row = rows[n % len(rows)]
            file.write(f"{n / rate},{f'{_SPIKE_V},' + row.partition(',')[2] if n == _SPIKE_S * rate else row}\n")


@contextlib.contextmanager
def _panel(folder: Path) -> Iterator[Ask]:
    command = [*CHARGEBENCH, "panel", "--port", "sim", "--no-browser", "--logs", str(folder)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as process:
        assert process.stdout
        address = urlsplit(process.stdout.readline().strip())

        def ask(path: str, **query: object) -> tuple[float, bytes]:
            """The milliseconds that it took, and the answer."""
            with contextlib.closing(http.client.HTTPConnection(address.netloc)) as connection:
                start = time.perf_counter()
                connection.request("GET", f"/{path}?{address.query}&{urlencode(query)}")
                answer = (response := connection.getresponse()).read()
            if response.status != 200:
                raise RuntimeError(answer.decode())
            return 1e3 * (time.perf_counter() - start), answer

        try:
            yield ask
        finally:
            process.terminate()


def _zooms(table: Table, ask: Ask, name: str, rate: int) -> None:
    table.figure(f"opening {_RUN_S * rate:,} rows", ask("open", run=name)[0] / 1e3, "s", at_most=3 + rate)
    ask("past", run=name)
    shares = [0.99 / 2**step for step in range(14)]  # of the run, down to 13 s
    spans = [{"start": _SPIKE_S * (1 - share), "end": _SPIKE_S + (_RUN_S - _SPIKE_S) * share} for share in shares]
    answers = [ask("past", run=name, **zoom) for zoom in (*spans, {"around": _SPIKE_S})]
    table.figure("  a zoom or a click on an event, median", statistics.median(ms for ms, _ in answers), "ms")
    table.figure("  the slowest", max(ms for ms, _ in answers), "ms", at_most=_MOST_MS[rate])
    drawn = [json.loads(answer)["chart"]["lines"]["data"]["volts"] for _, answer in answers]
    table.figure("  most rows for the browser to draw", max(map(len, drawn)), at_most=5000)
    table.figure("  zooms that lost a spike of one row", sum(max(volts) != _SPIKE_V for volts in drawn), at_most=0)


def thirty_hours(table: Table, scratch: Path) -> None:
    table.heading("The panel's chart of a 30-hour run, without the browser's drawing")
    if not importlib.util.find_spec("bokeh"):
        table.skip("zooming", "the panel extra is not installed")
        return
    with _panel(scratch) as ask:
        for rate in _MOST_MS:
            _write(log := scratch / f"{rate}.bdf.csv", rate)
            _zooms(table, ask, log.name, rate)
