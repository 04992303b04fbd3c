"""Only the page at the printed address can see or do anything."""

import json
import socket

import pytest

PATHS = ("", "now", "past", "chart", "log", "report", "open", "panel.js", "chart.js", "bokeh.js", "elsewhere")
ACTIONS = ("start", "stop", "clear", "set", "type")


def test_a_request_without_the_token_or_from_elsewhere_changes_nothing(open_panel):
    panel = open_panel("--port", "sim")
    port = int(panel.host.split(":")[1])
    strangers = [
        {"query": ""},
        {"query": "token="},
        {"query": panel.query[:-1]},
        {"query": "token=%ff%c3%a9"},
        {"headers": {"Origin": "http://other.example"}},
        {"headers": {"Origin": "null"}},
        {"headers": {"Origin": f"http://127.0.0.1:{port + 1}"}},
        {"headers": {"Host": f"other.example:{port}", "Origin": f"http://other.example:{port}"}},
        {"headers": {"Upgrade": "websocket", "Connection": "Upgrade"}, "query": ""},
    ]

    def try_everything():
        for stranger in strangers:
            answers = [panel.request("GET", path, **stranger) for path in PATHS]
            answers += [panel.request("POST", action, json.dumps({"corner": "max"}), **stranger) for action in ACTIONS]
            assert {status for status, _ in answers} == {403}, stranger
            assert not any(panel.query.removeprefix("token=") in text for _, text in answers)

    try_everything()
    panel.do("set", speed="1")  # in its turn, after anything that had got through
    assert (panel.now()["mood"], panel.now()["values"]["corner"], panel.logs()) == ("idle", "typ", [])

    assert panel.request("POST", "start", headers={"Origin": f"http://{panel.host}"})[0] == 200
    try_everything()
    panel.do("set", speed="1")
    panel.do("set", speed="1")
    assert (panel.now()["mood"], panel.now()["values"]["corner"]) == ("running", "typ")


def test_it_listens_on_loopback_with_a_new_token_each_time():
    server = pytest.importorskip("chargebench.panel.server", reason="the panel extra is not installed")
    first, second = server.Panel(None), server.Panel(None)
    assert [listener.getsockname()[0] for listener in first._sockets] == ["127.0.0.1"]
    assert first.token != second.token
    assert len(first.token) >= 22  # 128 bits
    for listener in (*first._sockets, *second._sockets):
        listener.close()


def test_a_port_in_use_is_bad_input(cli):
    pytest.importorskip("bokeh", reason="the panel extra is not installed")
    with socket.create_server(("127.0.0.1", 0)) as taken:
        outcome = cli("panel", "--port", "sim", "--no-browser", "--listen", taken.getsockname()[1])
    assert (outcome.status, outcome.out) == (2, "")
    assert "cannot listen" in outcome.err
