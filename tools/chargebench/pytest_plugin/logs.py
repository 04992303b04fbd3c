"""Keeps the log of each run that a test starts, and draws those of a test that fails."""

import contextlib
import hashlib
import re
import warnings
from collections.abc import Iterator
from pathlib import Path

from chargebench.client import Bench
from chargebench.client.capture import Capture
from chargebench.client.product import Line
from chargebench.errors import BenchError, BenchWarning, LinkError
from chargebench.logs.write import LogWriter
from chargebench.pytest_plugin.timeline import timeline
from chargebench.runs.diary import cell_columns
from chargebench.runs.runlog import RunLog

_LONGEST_NAME = 120


def file_stem(node_id: str) -> str:
    """A name that any system takes. Where that changes more than the separators, a hash keeps tests apart."""
    plain = re.sub(r"\.py::|::|/", ".", node_id)
    stem = re.sub(r"[^a-z0-9_.]+", "-", plain.lower()).strip("-.")[-_LONGEST_NAME:]
    return stem if stem == plain else f"{stem}-{hashlib.sha256(node_id.encode()).hexdigest()[:6]}"


class TestLogs:
    """`paths` has a log for each run so far. Those that an earlier session left for this test are removed."""

    __test__ = False

    def __init__(self, bench: Bench, folder: Path, node_id: str) -> None:
        self._bench, self._folder, self._stem = bench, folder, file_stem(node_id)
        self.paths: list[Path] = []
        self.failed = False
        self._fault: tuple[str, str] | None = None
        self._last_run: RunLog | None = None
        bench.product.skip_lines()
        self._next_line = bench.product.line_count
        self._lines: list[Line] = []  # the product's, since the test began
        self._run_number = self._lines_before_run = 0  # of the last run
        bench.capture.last = None  # an earlier test's
        self._capture: Capture | None = None
        self._capture_path = folder / f"{self._stem}.capture.png"
        self.awaits_capture = False  # the test failed while one was recording: it can be read once the run has stopped
        self._open: tuple[RunLog, LogWriter] | None = None
        with bench.link.history.instead(None):
            self._status = bench.status()
        self._broken = False
        with self._sparing_the_test():
            for path in folder.glob(f"{self._stem}.*"):
                if re.fullmatch(r"(\.\d+)?\.(bdf\.csv|png)|\.capture\.png", path.name.removeprefix(self._stem)):
                    path.unlink()

    @contextlib.contextmanager
    def _sparing_the_test(self) -> Iterator[None]:
        """A full disk is no failure of the product. Gaps are marked in the log, and need no warning."""
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", BenchWarning)
                yield
        except LinkError:
            raise
        except (BenchError, OSError) as error:
            self._broken = True
            warnings.warn(f"chargebench could not keep this test's log: {error}", BenchWarning, stacklevel=1)

    def collect(self) -> None:
        if self._broken:
            return
        with self._sparing_the_test():
            before, self._status = self._status, self._bench.status()
            status = self._status
            if status.run != before.run or status.t < before.t:
                self._end("gap: the board restarted, or began another run")
                if status.run:
                    self._begin()
            if self._open:
                self._open[0].collect(status)
                if not status.running:
                    self._fault = self._bench.run_fault()
                    if self._fault:
                        self._fault = self._open[0].end_on(self._fault)
                    else:
                        self._open[0].end("stopped")
                    self._end()
            self._lines += self._bench.product.lines(self._next_line)
            self._next_line = self._bench.product.line_count

    def fetch_capture(self) -> None:
        """Call it before a reset, which drops the board's capture."""
        bench = self._bench
        with self._sparing_the_test(), bench.link.history.instead(None):
            state = bench.query("CAPT:STAT?").partition(",")[0] if bench.knows("CAPT:STAT?") else "OFF"
            self.awaits_capture = state in ("ARMED", "TRIGGERED") and bench.status().running
            self._capture = bench.capture.fetch() if state == "DONE" else self._capture

    def _captured(self) -> Capture | None:
        return self._capture or self._bench.capture.last

    def _make_folder(self) -> None:
        if not self._folder.exists():
            self._folder.mkdir(parents=True, exist_ok=True)
            (self._folder / ".gitignore").write_text("*\n", encoding="utf-8")

    def _begin(self) -> None:
        self._make_folder()
        number = f".{len(self.paths) + 1}" if self.paths else ""
        writer = LogWriter(self._folder / f"{self._stem}{number}.bdf.csv", overwrite=True)
        writer.add_cell_columns(*cell_columns(self._bench))
        writer.begin_run("")
        self._last_run = RunLog(self._bench, writer, first_line=self._next_line)
        self._open, self._fault = (self._last_run, writer), None
        self._run_number, self._lines_before_run = self._status.run, len(self._lines)
        self.paths.append(writer.path)

    def _end(self, note: str = "") -> None:
        if self._open:
            (log, writer), self._open = self._open, None
            with writer:
                if note:
                    log.break_off(note)

    def close(self) -> None:
        """Call it once the run has been stopped and collected, or the link has been lost."""
        with self._sparing_the_test():
            self._end("gap: the link was lost here")
            for path in self.paths if self.failed else ():
                from chargebench.report import write_report

                write_report(path, _plot_of(path), overwrite=True)
            if self.failed and (capture := self._captured()):
                self._make_folder()
                capture.draw(self._capture_path, overwrite=True)

    def files(self) -> list[tuple[str, Path]]:
        """The kind and path of each file that the test has left."""
        named = [pair for path in self.paths for pair in (("log", path), ("plot", _plot_of(path)))]
        return [(kind, path) for kind, path in (*named, ("capture", self._capture_path)) if path.is_file()]

    def __str__(self) -> str:
        if run := self._last_run:
            later = range(self._lines_before_run, len(self._lines))
            first_in_run = next((n for n in later if self._lines[n].run == self._run_number), len(self._lines))
            shown = timeline(run.events, list(run.edges), self._lines, first_in_run)
        else:
            shown = [*timeline([], [], self._lines, len(self._lines)), "The test started no run."]
        shown += ["fault {}: {}".format(*self._fault)] if self._fault else []
        for path in self.paths:
            shown += [f"log:  {path}", f"plot: {_plot_of(path)}"]
        if self.awaits_capture or self._captured():
            shown.append(f"capture: {self._capture_path}")
        return "\n".join(shown)


def _plot_of(log: Path) -> Path:
    return log.with_name(log.name.removesuffix(".bdf.csv") + ".png")
