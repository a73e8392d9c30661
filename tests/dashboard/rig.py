"""A scripted classifier on a real socket, and the real dashboard in a process of its own."""

import json
import queue
import shutil
import subprocess
import sys
import threading
import time
from contextlib import contextmanager

import httpx
from websockets.sync.client import connect

from classifier.messages import Control, History, Opening, Verdict
from processor.messages import Event, Status
from processor.zeromq.link import Publisher
from tests.system.commands import Stoppable

DEADLINE_S = 60


class ScriptedClassifier:
    """Sends what it is given, a heartbeat, and the state to whoever connects."""

    def __init__(self, *messages, address="tcp://127.0.0.1:*"):
        self.status = Status(state="live")
        self.controls = queue.Queue()
        self._opening, self._points, self._events, self._last = [], [], [], []
        for message in messages:
            self.remember(message)
        self._outbox = queue.Queue()
        self._publisher = Publisher(address, self._state)
        self.address = self._publisher.address
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def send(self, *messages):
        for message in messages:
            self._outbox.put((message, True))

    def lose(self, message):
        """Number a message as sent, and let it reach nobody."""
        self._outbox.put((message, False))

    def remember(self, message):
        if isinstance(message, Opening):
            self._opening, self._points, self._events, self._last = [message], [], [], []
        elif isinstance(message, Verdict):
            self._points.append(message.point())
            self._last = [message]
        elif isinstance(message, Event):
            self._events.append(message)
        elif isinstance(message, Status):
            self.status = message

    def _state(self):
        pages = [
            History(points=tuple(self._points[at : at + 2000])) for at in range(0, len(self._points), 2000)
        ]
        return [*self._opening, *pages, History(events=tuple(self._events)), *self._last, self.status]

    def _run(self):
        with self._publisher as publisher:
            beat = 0.0
            while True:
                for control in publisher.serve(Control):
                    self.controls.put(control)
                    place = {"t": self.status.t_now, "number": len(self._events), "window": len(self._points)}
                    self.send(Event(kind=control.action, text=control.text, **place))
                if time.monotonic() - beat > 0.25:
                    beat = time.monotonic()
                    publisher.send(self.status)
                try:
                    message, delivered = self._outbox.get(timeout=0.05)
                except queue.Empty:
                    continue
                if message is None:
                    return
                self.remember(message)
                if delivered:
                    publisher.send(message)
                else:
                    publisher._numbers[message.__struct_config__.tag] += 1

    def close(self):
        self.send(None)
        self._thread.join()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.close()


class Dashboard:
    """``eegwatch dashboard``, until the block ends. It must have printed nothing but its address."""

    def __init__(self, *classifiers, port=0, options=()):
        command = [sys.executable, "-c", "from eegwatch.cli import main; main()", "dashboard", *options]
        command += [f"--port={port}", *(f"--classifier={one.address}" for one in classifiers)]
        self.process = Stoppable(command, stderr=subprocess.PIPE, text=True)
        line = self.process.stderr.readline()
        assert line.startswith("Dashboard: "), line + self.process.stderr.read()
        self.url = line.split()[1]
        self.port = httpx.URL(self.url).port
        self.http = httpx.Client(
            base_url=f"http://127.0.0.1:{self.port}", timeout=DEADLINE_S, trust_env=False
        )

    def live(self, query="", **options):
        address = f"ws://127.0.0.1:{self.port}/api/live{query}"
        return connect(address, proxy=None, open_timeout=DEADLINE_S, close_timeout=0.1, **options)

    def wait_for(self, condition, room=0):
        """Return once a room's state meets the condition. It is checked after each message."""
        with self.live(max_queue=None) as socket:
            for _ in messages(socket):
                if condition(state := self.http.get("/api/state").json()["rooms"][room]):
                    return state
        return None

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.http.close()
        self.process.terminate()
        try:
            _, printed = self.process.communicate(timeout=DEADLINE_S)
            assert not printed, printed
        finally:
            self.process.kill()


def messages(socket, kind=None):
    """Yield the messages of one type, or of all, and fail if the reader has not stopped by the deadline."""
    deadline = time.monotonic() + DEADLINE_S
    while time.monotonic() < deadline:
        message = json.loads(socket.recv(DEADLINE_S))
        if kind in (None, message["type"]):
            yield message
    raise TimeoutError(f"still waiting for a {kind or 'message'}")


def find_chromium():
    """Return the path of a Chromium or Chrome, or None. The headless build takes half the processor time."""
    names = "chromium-headless-shell", "chromium", "chromium-browser", "google-chrome"
    return next(filter(None, map(shutil.which, names)), None)


@contextmanager
def launch(chromium):
    from playwright.sync_api import expect, sync_playwright

    expect.set_options(timeout=1000 * DEADLINE_S)
    quiet = [
        "--disable-background-networking",
        "--disable-component-update",
        "--no-proxy-server",
        "--disable-gpu",
    ]
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=quiet)
        yield browser
        browser.close()


@contextmanager
def open_page(browser, url, *, allowed=(), **options):
    """Yield a page, and fail if it logs an error, opens a pop-up or asks anything of another site."""
    problems = []
    origin = "/".join(url.split("/")[:3])
    with browser.new_context(**{"viewport": {"width": 1366, "height": 768}} | options) as context:
        context.set_default_timeout(1000 * DEADLINE_S)
        page = context.new_page()
        page.on("console", lambda line: line.type == "error" and problems.append(line.text))
        page.on("pageerror", lambda error: problems.append(error.stack))
        page.on("dialog", lambda dialog: (problems.append(dialog.message), dialog.dismiss()))
        page.on("request", lambda r: r.url.removeprefix("blob:").startswith(origin) or problems.append(r.url))
        page.goto(url)
        try:
            yield page
        finally:
            unexpected = [text for text in problems if not any(part in text for part in allowed)]
            assert not unexpected, unexpected


def plotted(page):
    """Return the times, window probabilities and accumulated probabilities that the timeline holds."""
    data = page.evaluate("import('/static/timeline.js').then(({ plot }) => JSON.stringify(plot.data))")
    t_end, _, p, accumulated = json.loads(data)
    return list(zip(t_end, p, accumulated, strict=True))


def wait_for_windows(page, count):
    script = """async ([count, deadline_s]) => {
        const { plot } = await import("/static/timeline.js");
        const end = performance.now() + 1000 * deadline_s;
        while (plot.data[2].length < count && performance.now() < end) {
            await new Promise(requestAnimationFrame);
        }
        return plot.data[2].length;
    }"""
    assert page.evaluate(script, [count, DEADLINE_S]) == count
