import contextlib
import http.client
import json
import math
import os
import re
import shutil
import socket
import subprocess
import sys
import threading
import time
from urllib.parse import urlencode, urlsplit

import pytest

from chargebench.client import Bench
from chargebench.client.simulation import Server
from chargebench.panel.session import Session
from chargebench.sim.cpython.target import CPythonTarget
from chargebench.sim.scenario import make_scenario
from chargebench.sim.serve import DirectTransport


class Running:
    """`chargebench panel` in a process of its own, and the requests that its page makes."""

    def __init__(self, folder, arguments):
        self.folder = folder
        command = [sys.executable, "-m", "chargebench", "panel", "--no-browser", *map(str, arguments)]
        self.process = subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)
        self.address = self.process.stdout.readline().strip()
        assert self.address, self.process.stderr.read()
        self.host, self.query = urlsplit(self.address).netloc, urlsplit(self.address).query

    def request(self, method, path, body=None, headers=None, query=None):
        with contextlib.closing(http.client.HTTPConnection(self.host, timeout=60)) as connection:
            connection.request(method, f"/{path}?{self.query if query is None else query}", body, headers or {})
            response = connection.getresponse()
            return response.status, response.read().decode()

    def post(self, action, **fields):
        return self.request("POST", action, json.dumps(fields))

    def do(self, action, **fields):
        assert self.post(action, **fields) == (200, "")

    def now(self):
        return json.loads(self.request("GET", "now")[1])

    def get(self, path, **query):
        return self.request("GET", path, query=f"{self.query}&{urlencode(query)}")

    def past(self, **query):
        return json.loads(self.get("past", **query)[1])

    def newest(self, line, wanted, **tolerance):
        """Waits until a line of the chart ends at this value."""
        deadline = time.monotonic() + 60
        while (last := self.past()["chart"]["lines"]["data"][line][-1:]) != [pytest.approx(wanted, **tolerance)]:
            assert time.monotonic() < deadline, last
            time.sleep(0.1)

    def until(self, **wanted):
        """Waits for these values of now(), and returns it."""
        deadline = time.monotonic() + 60
        while not wanted.items() <= (now := self.now()).items():
            assert time.monotonic() < deadline, now
            time.sleep(0.05)
        return now

    def logs(self):
        return sorted(self.folder.glob("*.bdf.csv"))


@pytest.fixture
def open_panel(tmp_path):
    pytest.importorskip("bokeh", reason="the panel extra is not installed")
    opened = []

    def start(*arguments):
        opened.append(Running(tmp_path, arguments))
        return opened[-1]

    yield start
    for panel in opened:
        panel.process.kill()
        assert "Traceback" not in panel.process.communicate()[1]


class Local:
    """A session on a simulated board in this process, and what its page would show. Time passes only when asked."""

    def __init__(self, folder, table, ours, program):
        self._view = pytest.importorskip("chargebench.panel.view", reason="the panel extra is not installed")
        scenario = make_scenario({"chip": "cst5356", "cell": {"voltage": 3.8}} | table)
        self.bench = Bench(DirectTransport(CPythonTarget(scenario)))
        self.session = Session(self.bench, scenario, folder, ours, "2900mAh", program)

    def do(self, action, *arguments):
        """Has the session's thread call it, and returns its result."""
        results = []
        self.session.ask(lambda: results.append(action(*arguments))).result(60)
        return results[0]

    def set(self, **fields):
        for name, text in fields.items():
            self.do(self.session.change, name, text)

    def start(self, **fields):
        self.do(self.session.start, fields)

    def wait_until(self, met):
        deadline = time.monotonic() + 60
        while not met():
            assert time.monotonic() < deadline, self.now()
            time.sleep(0.02)

    def sleep(self, seconds):
        self.do(self.bench.sleep, seconds)

    def now(self):
        return self._view.now(self.session)

    def past(self, *zoom, run="", over=""):
        earlier = (self.session.archive.open(name) if name else None for name in (run, over))
        return self._view.past(self.session, math.inf, zoom or None, *earlier)

    def until(self, **wanted):
        self.wait_until(lambda: wanted.items() <= self.now().items())
        return self.now()

    def gauges(self):
        """Each one's mood and reading, by its label."""
        html = self._view.past(self.session, 20)["parts"]["margins"]
        found = re.findall(r'"gauge (\w+)">\s*<span>(.*?)</span>\s*<strong>(.*?)<', html)
        return {label: (mood, value) for mood, label, value in found}


@pytest.fixture
def local(tmp_path):
    """Opens a Local panel on a scenario's keys."""
    with contextlib.ExitStack() as sessions:

        def open_local(ours=True, program=None, **table):
            panel = Local(tmp_path, table, ours, program)
            sessions.enter_context(panel.session)
            return panel

        yield open_local


class Cable:
    """A served board behind a link that can be pulled. It passes on no SIM line, so the board seems a real one."""

    def __init__(self, served):
        self._served, self._listener = served, socket.create_server(("127.0.0.1", 0))
        self.port = f"socket://127.0.0.1:{self._listener.getsockname()[1]}"
        self._ends, self.plugged = [], True
        threading.Thread(target=self._accept, daemon=True).start()

    def _accept(self):
        with contextlib.suppress(OSError):
            while host := self._listener.accept()[0]:
                if not self.plugged:
                    host.close()
                    continue
                board = socket.create_connection(("127.0.0.1", urlsplit(self._served).port))
                self._ends += [host, board]
                for ends in ((host, board), (board, host)):
                    ends[1].setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    threading.Thread(target=self._carry, args=ends, daemon=True).start()

    def _carry(self, source, sink):
        with contextlib.suppress(OSError):
            while data := source.recv(65536):
                sink.sendall(data.replace(b"SIM:", b"NOT:"))
        with contextlib.suppress(OSError):
            sink.shutdown(socket.SHUT_RDWR)

    def pull(self):
        self.plugged = False
        while self._ends:
            with contextlib.suppress(OSError), self._ends.pop() as end:
                end.shutdown(socket.SHUT_RDWR)

    def board(self):
        """The board itself, while nothing is on the cable."""
        return contextlib.closing(Bench.open(self._served))

    def close(self):
        """The port goes away too, as a USB board's does."""
        self.pull()
        with contextlib.suppress(OSError):
            self._listener.shutdown(socket.SHUT_RDWR)  # or the thread that waits in accept() keeps it open
        self._listener.close()


@pytest.fixture
def served():
    """The port of a simulated board that the panel did not start."""
    with contextlib.closing(Server("sim", {"chip": "hx8355", "cell": {"voltage": 3.8}}, ["--tcp"])) as server:
        yield server.port


@pytest.fixture
def cable(served):
    with contextlib.closing(Cable(served)) as link:
        yield link


@pytest.fixture
def empty_board():
    """Gives the cable of a board of any kind, which has no cell on it."""
    with contextlib.ExitStack() as opened:

        def plug_in(name):
            table = {"chip": "hx8355", "board": {"name": name}, "bench": {"cell": "absent"}}
            server = opened.enter_context(contextlib.closing(Server("sim", table, ["--tcp"])))
            return opened.enter_context(contextlib.closing(Cable(server.port)))

        yield plug_in


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api", reason="playwright is not installed")
    names = (os.environ.get("CHROMIUM", "chromium"), "chromium-browser", "google-chrome")
    if not (path := next(filter(None, map(shutil.which, names)), None)):
        pytest.skip("there is no browser: put chromium on PATH, or name it in CHROMIUM")
    playwright.expect.set_options(timeout=30_000)
    with playwright.sync_playwright() as driver, contextlib.closing(driver.chromium.launch(executable_path=path)) as it:
        yield it


@pytest.fixture
def visit(browser):
    """Opens a panel's page, which must then raise no error and ask nothing of any other host."""
    troubles = []
    with contextlib.closing(browser.new_context(viewport={"width": 1366, "height": 768})) as context:

        def open_page(panel):
            page, own = context.new_page(), (f"http://{panel.host}/", f"blob:http://{panel.host}/", "data:")
            page.on("pageerror", lambda error: troubles.append(error))
            page.on("console", lambda line: "Content Security Policy" in line.text and troubles.append(line.text))
            page.on("request", lambda request: request.url.startswith(own) or troubles.append(request.url))
            page.goto(panel.address)
            return page

        yield open_page
    assert troubles == []
