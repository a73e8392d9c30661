import signal
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import msgspec
import psutil
import pytest
from websockets.exceptions import InvalidStatus

from dashboard.server import service as server
from dashboard.server.page_files import as_sent, static_files
from processor.inlet.clock import SourceClock
from processor.messages import Event, Status, Timing
from streamer.errors import InputError
from tests.dashboard import script
from tests.dashboard.rig import DEADLINE_S, Dashboard, ScriptedClassifier, messages

ROUTES = ["/", "/static/main.js", "/api/state", "/api/rooms/0/report", "/api/rooms/0/spectrum"]
CONTROL = "/api/rooms/0/control"
OPENING = script.opening(channels=("C3", "C4", "O1"))


@pytest.fixture(scope="module")
def lab():
    """Two rooms, the first with a past and the second with no source yet."""
    with (
        ScriptedClassifier(OPENING, *map(script.verdict, range(2500))) as first,
        ScriptedClassifier(Status(state="waiting")) as second,
        Dashboard(first, second) as dashboard,
    ):
        dashboard.wait_for(lambda room: room["verdict"] and room["health"]["state"] == "live")
        dashboard.wait_for(lambda room: room["health"]["state"] == "waiting", room=1)
        yield first, dashboard


def next_index(dashboard):
    return dashboard.http.get("/api/state").json()["rooms"][0]["verdict"]["index"] + 1


def test_a_plain_client_gets_each_verdict_whole_and_latency_is_measured(lab):
    classifier, dashboard = lab
    clock = SourceClock()
    clock.follow(OPENING.source)
    timing = Timing(pushed=clock.now() - 1000, received=0.0, framed=0.0)
    first = next_index(dashboard)
    sent = [script.verdict(index, timing=timing) for index in range(first, first + 20)]
    with dashboard.live() as live:
        assert next(messages(live)) == {"type": "hello", "rooms": 2}
        classifier.send(*sent)
        for verdict in sent:
            body = msgspec.json.decode(msgspec.json.encode(verdict))
            assert next(messages(live, "verdict")) == {
                "type": "verdict",
                "room": 0,
                "p_withheld": False,
                "verdict": body,
                "turn": 0,
                "counts": True,
            }
    health = dashboard.http.get("/api/state").json()["rooms"][0]["health"]
    assert 1000 < health["latency_ms"] / 1000 < 1000 + DEADLINE_S


def test_a_page_gets_the_whole_history_and_what_was_missed_is_fetched_again(lab):
    classifier, dashboard = lab
    lost, held = next_index(dashboard), {}
    with dashboard.live("?room=0") as live:
        next(messages(live))
        classifier.send(script.verdict(lost))
        classifier.lose(script.verdict(lost + 1))
        classifier.send(script.verdict(lost + 2))
        for message in messages(live):
            if windows := message.get("windows"):
                held.update(zip(windows["index"], windows["p"], strict=True))
            elif verdict := message.get("verdict"):
                held[verdict["index"]] = verdict["p"]
            if len(held) == lost + 3:
                break
    assert held == {index: script.verdict(index).p for index in range(lost + 3)}
    assert dashboard.http.get("/api/state").json()["rooms"][0]["health"]["missed"] == 1


def test_a_control_reaches_the_classifier_and_its_event_comes_back(lab):
    classifier, dashboard = lab
    with dashboard.live() as live:
        next(messages(live))
        assert dashboard.http.post(CONTROL, json={"action": "note", "text": script.MARKUP}).status_code == 202
        assert classifier.controls.get(timeout=DEADLINE_S).text == script.MARKUP
        assert next(messages(live, "event"))["event"]["text"] == script.MARKUP


@pytest.mark.parametrize(
    ("route", "body", "status"),
    [
        (CONTROL, b"pause", 400),
        (CONTROL, b'{"action": "explode"}', 400),
        (CONTROL, b'{"action": "warning"}', 400),
        (CONTROL, b'{"action": "note", "text": "\xff"}', 400),
        (CONTROL, b'{"action": "note", "text": "%s"}' % (b"x" * 2001), 400),
        (CONTROL, b" " * 40_000, 413),
        ("/api/rooms/1/control", b'{"action": "pause"}', 409),
        ("/api/rooms/2/control", b'{"action": "pause"}', 404),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_bad_control_is_refused(lab, route, body, status):
    classifier, dashboard = lab
    assert dashboard.http.post(route, content=body).status_code == status
    assert classifier.controls.empty()


@pytest.mark.parametrize(
    "headers",
    [
        {"origin": "http://other.example"},
        {"origin": "http://127.0.0.1:1"},
        {"origin": "null"},
        {"host": "other.example"},
        {"host": "other.example", "origin": "http://other.example"},
        {"host": "localhost.other.example"},
    ],
    ids=str,
)
def test_another_site_can_neither_read_nor_control(lab, headers):
    classifier, dashboard = lab
    assert {dashboard.http.get(route, headers=headers).status_code for route in ROUTES} == {403}
    assert dashboard.http.post(CONTROL, json={"action": "pause"}, headers=headers).status_code == 403
    assert classifier.controls.empty()


def test_the_websocket_and_embedded_requests_of_another_site_are_refused(lab):
    _, dashboard = lab
    with pytest.raises(InvalidStatus, match="403"), dashboard.live(origin="http://other.example"):
        pass
    with dashboard.live(origin=f"http://127.0.0.1:{dashboard.port}") as live:
        assert next(messages(live))["type"] == "hello"
    embedded = {"sec-fetch-site": "cross-site"}
    assert dashboard.http.get("/api/state", headers=embedded).status_code == 403
    assert "frame-ancestors 'none'" in dashboard.http.get("/").headers["content-security-policy"]
    assert dashboard.http.get("/", headers={"host": f"localhost:{dashboard.port}"}).status_code == 200


def test_a_token_guards_every_route():
    with ScriptedClassifier() as classifier, Dashboard(classifier, options=["--token=open-sesame"]) as board:
        assert board.url.endswith("/?token=open-sesame")
        for query in ("", "?token=", "?token=open-sesamé"):
            assert {board.http.get(route + query).status_code for route in ROUTES} == {403}
            assert board.http.post(CONTROL + query, json={"action": "pause"}).status_code == 403
        with pytest.raises(InvalidStatus, match="403"), board.live():
            pass
        with board.live("?token=open-sesame") as live:
            assert next(messages(live))["type"] == "hello"
        assert board.http.get("/api/state", headers={"authorization": "Bearer open-sesame"}).is_success
        assert board.http.get(board.url).is_success
        assert board.http.get("/api/state").is_success, "the page's address should have set a cookie"
        assert board.http.get("/api/state", headers={"origin": "http://other.example"}).status_code == 403


@pytest.mark.parametrize("stop", [signal.SIGTERM, *[signal.SIGINT] * (sys.platform != "win32")])
def test_a_signal_ends_it_cleanly_with_a_stuck_page_and_a_report_under_way(stop):
    events = [Event(kind="note", t=1.0, text="x" * 2000, number=number) for number in range(4000)]
    with (
        ScriptedClassifier(OPENING, *events, script.verdict(0)) as classifier,
        Dashboard(classifier) as board,
    ):
        board.wait_for(lambda room: room["verdict"])
        with board.live("?room=0", max_queue=1, max_size=None), socket.socket() as download:
            download.connect(("127.0.0.1", board.port))
            download.sendall(b"GET /api/rooms/0/report HTTP/1.1\r\nHost: localhost\r\n\r\n")
            board.wait_for(lambda _: psutil.Process(board.process.pid).children())
            renderer = psutil.Process(board.process.pid).children()
            board.process.send_signal(stop)
            assert board.process.wait(DEADLINE_S) == 0
        assert psutil.wait_procs(renderer, DEADLINE_S)[1] == []


def test_a_report_whose_process_dies_says_what_to_do():
    with (
        ScriptedClassifier(OPENING, script.verdict(0)) as classifier,
        Dashboard(classifier) as board,
        ThreadPoolExecutor() as pool,
    ):
        board.wait_for(lambda room: room["verdict"])
        download = pool.submit(board.http.get, "/api/rooms/0/report")
        board.wait_for(lambda _: psutil.Process(board.process.pid).children())
        psutil.Process(board.process.pid).children()[0].kill()
        response = download.result(DEADLINE_S)
    assert response.status_code == 500
    assert "run eegwatch report on the session's folder" in response.text


def test_a_busy_port_is_named_and_the_default_gives_way(monkeypatch):
    class ReadyError(Exception):
        pass

    def stop(url):
        raise ReadyError(url)

    with ScriptedClassifier() as classifier, socket.create_server(("127.0.0.1", 0)) as busy:
        port = busy.getsockname()[1]
        with pytest.raises(InputError, match=f"port {port}.*--port"):
            server.serve([classifier.address], port=port, on_ready=stop)
        monkeypatch.setattr(server, "DEFAULT_PORT", port)
        with pytest.raises(ReadyError, match=rf"^http://127\.0\.0\.1:(?!{port}/)\d+/$"):
            server.serve([classifier.address], on_ready=stop)
        with pytest.raises(InputError, match="token must be"):
            server.serve([classifier.address], token="a;b", on_ready=stop)


def test_no_template_string_spans_lines_since_the_page_is_shortened_line_by_line():
    scripts = (as_sent(file) for file in static_files().values() if file.suffix == ".js")
    lines = [line.replace(b'"`"', b"") for script in scripts for line in script.splitlines()]
    assert [line for line in lines if line.count(b"`") % 2] == []


def test_the_page_is_light_and_so_is_its_server():
    assert sum(len(as_sent(file)) for file in static_files().values()) < 300_000
    heavy = {"numba", "mne", "matplotlib", "scipy"}
    code = f"import sys, dashboard.server.service; print(*{heavy} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).split() == []
