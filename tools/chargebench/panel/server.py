"""Serves the page on loopback. It can switch a charger on, so every request, for anything, passes one guard."""

import asyncio
import contextlib
import functools
import hmac
import json
import math
import secrets
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable
from concurrent.futures import Future
from pathlib import Path
from typing import Any
from urllib.parse import quote

import bokeh.util.paths
from tornado import httpserver, netutil, web

from chargebench.errors import BenchError, InputError, LinkError
from chargebench.panel import plots, view, wording
from chargebench.panel.archive import EarlierRun
from chargebench.panel.session import Session
from chargebench.report import default_path

_ADDRESS = "127.0.0.1"
_STATIC = Path(__file__).parent / "static"
_FILES = {
    "panel.js": (_STATIC / "panel.js", "text/javascript"),
    "runs.js": (_STATIC / "runs.js", "text/javascript"),
    "chart.js": (_STATIC / "chart.js", "text/javascript"),
    "panel.css": (_STATIC / "panel.css", "text/css"),
    "bokeh.js": (bokeh.util.paths.static_path() / "js" / "bokeh.min.js", "text/javascript"),
}
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src data:; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}


class _Guarded(web.RequestHandler):
    """Also the handler of every unknown path."""

    def initialize(self, panel: "Panel") -> None:
        self.panel, self.session = panel, panel.session

    def set_default_headers(self) -> None:
        for name, value in _HEADERS.items():
            self.set_header(name, value)

    def prepare(self) -> None:
        headers, token = self.request.headers, self.request.query_arguments.get("token", [b""])[-1]
        host = headers.get("Host", "")
        if host not in self.panel.hosts or headers.get("Origin", f"http://{host}") != f"http://{host}":
            self._refuse(403, "The panel answers only its own page, on this computer.")
        elif not hmac.compare_digest(token, self.panel.token.encode()):
            self._refuse(403, "Open the whole address that `chargebench panel` printed, with its token.")

    def _file_name(self, argument: str) -> str:
        """Empty if the request has none."""
        return self.get_query_argument(argument, "", strip=False)

    def _refuse(self, status: int, message: str) -> None:
        self.set_status(status)
        self.set_header("Content-Type", "text/plain; charset=utf-8")
        self.finish(message.encode(errors="replace"))

    def log_exception(self, kind: Any, error: BaseException | None, trace: Any) -> None:
        if not isinstance(error, BenchError | web.HTTPError):
            super().log_exception(kind, error, trace)

    def write_error(self, status_code: int, **details: Any) -> None:
        error = details.get("exc_info", (None, None))[1]
        if isinstance(error, BenchError):
            self._refuse(400 if isinstance(error, InputError) else 409, wording.opening(wording.name_field(str(error))))
        else:
            self._refuse(status_code, f"the panel could not do that ({status_code} {self._reason}).")

    def get(self, *_path: str) -> Any:
        raise web.HTTPError(404)


class _Page(_Guarded):
    def _time(self, name: str) -> float:
        with contextlib.suppress(ValueError):
            if math.isfinite(seconds := float(self.get_query_argument(name))):
                return seconds
        raise InputError(f"give {name} as a number of seconds.")

    def _earlier(self, argument: str, afresh: bool = False) -> EarlierRun | None:
        return self.session.archive.open(name, afresh) if (name := self._file_name(argument)) else None

    def _past(self, seconds: float) -> dict[str, Any]:
        run, zoom = self._earlier("run"), None
        if "around" in self.request.query_arguments:
            zoom = (run or self.session).history.around(self._time("around"))
        elif "start" in self.request.query_arguments:
            zoom = self._time("start"), self._time("end")
        return view.past(self.session, seconds, zoom, run, self._earlier("over"))

    async def get(self, *path: str) -> None:
        if not (name := path[0]):
            self.write(view.page(self.session, self.panel.token).encode(errors="replace"))
        elif name in _FILES:
            self.set_header("Content-Type", f"{_FILES[name][1]}; charset=utf-8")
            self.write(_FILES[name][0].read_bytes())
        elif name == "chart":
            self.write(plots.chart())
        elif name == "now":
            self.write(view.now(self.session))
        elif name == "past" and (window := self.get_query_argument("window", "inf")) in plots.WINDOWS:
            # In a thread, so that a zoom into a long run does not hold up Stop.
            self.write(await asyncio.to_thread(self._past, float(window)))
        elif name == "open":
            await asyncio.to_thread(self._earlier, "run", afresh=True)
        else:
            raise web.HTTPError(404)


def _contents(log: Path) -> bytes:
    try:
        return log.read_bytes()
    except OSError as error:
        raise BenchError(f"cannot read {log}: {error.strerror}.") from None


def _whole_rows(log: Path) -> bytes:
    """Of a log that may be being written."""
    data = _contents(log)
    return data[: data.rfind(b"\n") + 1]


def _report(name: str, data: bytes) -> bytes:
    """Drawn in a process of its own, so that a long log does not hold up the board's thread, and with it Stop."""
    with tempfile.TemporaryDirectory() as folder:
        (copy := Path(folder, name)).write_bytes(data)
        drawn = subprocess.run([sys.executable, "-m", "chargebench", "report", str(copy)], capture_output=True)
        if drawn.returncode:
            cause = drawn.stderr.decode(errors="replace").strip().rpartition("\n")[2].removeprefix("error: ")
            raise BenchError(f"no report could be drawn: {cause.replace(str(copy), name)}")
        return default_path(copy).read_bytes()


class _Download(_Guarded):
    async def get(self, *path: str) -> None:
        earlier = self._file_name("run")
        if not (log := self.session.archive.path(earlier) if earlier else self.session.log):
            raise InputError("there is no log yet: start a run.")
        name, kind = log.name, "text/csv"
        data = await asyncio.to_thread(_contents if earlier else _whole_rows, log)
        if path[0] == "report":
            name, kind, data = default_path(log).name, "text/html", await asyncio.to_thread(_report, name, data)
        self.set_header("Content-Type", f"{kind}; charset=utf-8")
        self.set_header("Content-Disposition", f"attachment; filename*=UTF-8''{quote(name, errors='replace')}")
        self.write(data)


class _Act(_Guarded):
    def _fields(self) -> dict[str, str]:
        try:
            fields = json.loads(self.request.body or b"{}")
        except (ValueError, RecursionError):
            fields = None
        if not (isinstance(fields, dict) and all(isinstance(text, str) for text in fields.values())):
            raise InputError("send the fields as one JSON object of strings.")
        return fields

    async def post(self, action: str) -> None:
        session = self.session
        if action == "stop":  # never dropped, however long it has to wait
            session.ask(session.stop)
            if session.lost:
                raise LinkError("the board is lost, so it will be stopped when it answers. Disconnect the cell now.")
        elif action == "set":
            for name, text in self._fields().items():
                await self._done(session.ask(functools.partial(session.change, name, text)))
        elif action == "type":
            await self._done(session.ask(functools.partial(session.product.send, self._fields().get("line", ""))))
        else:
            start = functools.partial(session.start, self._fields())
            await self._done(session.ask(start if action == "start" else session.clear))

    async def _done(self, future: Future[None]) -> None:
        """A request that the board does not take up in time is dropped, so that it cannot act much later."""
        waiting = asyncio.wrap_future(future)
        await asyncio.wait([waiting], timeout=0 if self.session.lost else self.session.answer_s + 1)
        if future.cancel():
            raise LinkError("the board is not answering, so nothing was changed.")
        await waiting


class Panel:
    """Listens from the moment that it is made. `port` 0 is any free one."""

    def __init__(self, session: Session, port: int = 0) -> None:
        self.session, self.token = session, secrets.token_urlsafe(24)
        try:
            self._sockets = netutil.bind_sockets(port, _ADDRESS)
        except OSError as error:
            raise InputError(f"cannot listen on port {port}: {error.strerror}. Choose another.") from None
        port = self._sockets[0].getsockname()[1]
        self.hosts = (f"{_ADDRESS}:{port}", f"localhost:{port}")
        self.address = f"http://{self.hosts[0]}/?token={self.token}"
        self._closing = threading.Event()
        self.close: Callable[[], None] = self._closing.set  # any thread, or a signal handler, may call it

    def serve(self) -> None:
        """Until close()."""
        asyncio.run(self._serve())

    async def _serve(self) -> None:
        shared = {"panel": self}
        routes = [("/(start|stop|clear|set|type)", _Act), ("/(log|report)", _Download), ("/(.*)", _Page)]
        application = web.Application(
            [(path, handler, shared) for path, handler in routes],
            default_handler_class=_Guarded,
            default_handler_args=shared,
            log_function=lambda _handler: None,  # an address holds the token
        )
        server = httpserver.HTTPServer(application, max_body_size=1 << 16)
        server.add_sockets(self._sockets)
        while not self._closing.is_set():
            await asyncio.sleep(0.1)
        server.stop()
        await server.close_all_connections()
