"""Moving through time in real Chromium: a steered replay, a frozen live source, and their reviews."""

import json
import re
from contextlib import ExitStack

import pytest
from playwright.sync_api import expect

from eegwatch.session.reader import Session
from tests.dashboard.rig import launch, open_page, plotted, wait_for_windows
from tests.system.amplifier import DATA, TIMES, Amplifier
from tests.system.commands import Command
from tests.system.comparing import assert_same, offline
from tests.system.test_review import reviewing, write_edf

LENGTH_S = 90
QUICK = "--no-browser", "--json", "--port", 0, "--family", "mvar"


@pytest.fixture(scope="module")
def browser(chromium):
    with launch(chromium) as browser:
        yield browser


def click_timeline(page, t):
    script = """async (t) => {
        const { plot } = await import("/static/timeline.js");
        const box = plot.over.getBoundingClientRect();
        return [box.left + plot.valToPos(t, "x"), box.top + box.height / 2];
    }"""
    page.mouse.click(*page.evaluate(script, t))


def expect_time(page, pattern):
    expect(page.locator("#clock b")).to_have_text(re.compile(f"^{pattern}$"))


def expect_traces_from(page, pattern):
    expect(page.locator("#traces")).to_have_attribute("data-from", re.compile(f"^{pattern}$"))


@pytest.fixture(scope="module")
def steered(browser, tmp_path_factory):
    folder = tmp_path_factory.mktemp("lab")
    write_edf(folder / "a.edf", LENGTH_S, flat_s=(70, 72), marks=[(50, "eyes closed")])
    with (
        Command("run", "a.edf", "--subject", "P07", *QUICK, cwd=folder) as run,
        open_page(browser, run.said(r"Dashboard: (\S+)")[1]) as page,
    ):
        api = page.url.split("#")[0] + "api"

        def state():
            return page.request.get(f"{api}/state").json()["rooms"][0]

        def health():
            return state()["health"]

        def ask(action, **fields):
            return page.request.post(f"{api}/rooms/0/control", data={"action": action, **fields}).status

        def played(t):
            before = len(run.lines("window"))
            run.until(lambda: any(t <= line["t_end"] < t + 5 for line in run.lines("window")[before:]))

        expect(page.locator("#subject")).to_have_text("Subject P07")
        run.until(lambda: health()["t_now"] > 0)
        page.get_by_role("button", name="Hold").click()
        expect(page.locator("#health .lamp")).to_have_text("Held")
        assert (ask("seek"), ask("speed", speed=0)) == (400, 400)
        page.keyboard.press("j")
        expect_traces_from(page, "45")
        page.keyboard.press("u")
        expect_time(page, "1:1[01]")
        expect(page.locator("#faults")).to_contain_text("O1")
        page.get_by_label("Speed").select_option("16")
        click_timeline(page, 40.2)
        expect_traces_from(page, "35")
        page.keyboard.press(" ")
        played(50)
        assert health()["player"]["speed"] == 16
        expect(page.locator("#health .lamp")).to_have_text("Ended")
        page.keyboard.press(".")
        page.keyboard.press("Home")
        played(10)
        run.until(lambda: len(run.lines("decision")) == 2)
        assert health()["player"]["speed"] == 32
        wait_for_windows(page, LENGTH_S - 9)
        shown = plotted(page)
        expect(page.get_by_role("button", name="New subject")).to_be_disabled()
        last = state()["decision"]
        assert ask("new_subject", text="too late") == 202
        run.said("the last decision stands")
        assert state()["decision"] == last
        assert last["p"] is not None
        page.goto("about:blank")
        run.process.terminate()
        run.finish()
    return run, shown


def test_a_replay_that_is_held_moved_and_sped_up_counts_each_second_once(steered):
    run, shown = steered
    windows = run.lines("window")
    ends = [line["t_end"] for line in windows]
    assert sorted(set(ends)) == [t for t, *_ in shown] == list(range(10, LENGTH_S + 1))
    assert ends.count(60) == 2
    clean = {
        second
        for line in windows
        if line["usable"]
        for second in range(int(line["t_end"]) - 10, int(line["t_end"]))
    }
    assert 80 < run.lines("decision")[-1]["clean_s"] == len(clean) <= LENGTH_S
    session = Session(run.session())
    assert [event.moved_to for event in session.events if event.kind == "gap"] == [40, 0]
    assert_same([line for line in offline(session) if line["type"] == "window"], windows)


def test_its_session_is_reviewed_with_the_verdicts_that_it_showed(browser, steered):
    run, shown = steered
    with reviewing(run.session().parent) as (_, http), open_page(browser, str(http.base_url)) as page:
        expect(page.locator("#subject")).to_have_text("Subject P07")
        wait_for_windows(page, len(shown))
        assert plotted(page) == shown
        expect(page.get_by_role("button", name="Note")).to_be_hidden()
        click_timeline(page, 30.4)
        expect_traces_from(page, r"25\.\d+")
        verdict = [each for each in Session(run.session()).verdicts() if each.t_end == 30][-1]
        expect(page.locator("#decision .figures")).to_contain_text(f"{verdict.decision.clean_s:.0f} s")
        for view in "Spectrum", "Connectivity":
            page.get_by_role("tab", name=view).click()
            expect(page.locator(f"#{view.lower()}-time")).to_contain_text("0:30")
        page.get_by_role("button", name="Forward").click()
        expect(page.locator("#connectivity-time")).to_contain_text("0:40")
        expect(page).to_have_url(re.compile(r"t=40\.\d+$"))
        page.reload()
        expect_time(page, "0:40")
        expect(page.locator("#connectivity-time")).to_contain_text("0:40")
        page.get_by_role("tab", name="Trends").click()
        lane = page.locator(".lane .u-over").first
        lane.click(position={"x": lane.bounding_box()["width"] * 0.75, "y": 10})
        expect_time(page, "1:0[5-9]")
        page.get_by_role("tab", name="Log").click()
        expect(page.locator("#entries")).to_contain_text("O1 flat, 1:10 to 1:12")
        page.locator(".entry", has_text="eyes closed").get_by_role("button").first.click()
        expect_time(page, "0:50")
        expect(page.locator("#traces")).to_be_visible()


def test_a_folder_sorts_by_any_column_and_another_at_its_port_takes_its_place(browser, tmp_path):
    for name, duration_s in ("old/s10 <b>", 12), ("old/s9", 14), ("old/s1", 13), ("new/s1", 16):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        write_edf(tmp_path / f"{name}.edf", duration_s, marks=[(11, "one"), (11.4, "two"), (12.5, "three")])
    (tmp_path / "new/lost.fdt").write_bytes(bytes(64))
    with ExitStack() as later:
        with reviewing(tmp_path / "old", "--model", "none") as (_, http):
            page = later.enter_context(
                open_page(browser, str(http.base_url), allowed=["WebSocket", "Failed to load"])
            )
            names = page.locator("#library a")
            expect(names).to_have_text(["s1.edf", "s9.edf", "s10 <b>.edf"])
            page.get_by_role("button", name="Length").click()
            expect(names).to_have_text(["s10 <b>.edf", "s1.edf", "s9.edf"])
            page.get_by_role("button", name="Length").click()
            expect(names).to_have_text(["s9.edf", "s1.edf", "s10 <b>.edf"])
            for name in "s9.edf", "s1.edf":
                page.get_by_role("link", name=name).click()
                expect(page.locator("#title")).to_have_text(name)
                expect(page.locator("#electrode-summary")).to_have_text("All 16 good")
                for keys, t in (["j", "j"], "11.4"), (["j"], "12.5"), (["Shift+ArrowLeft", "j"], "12.5"):
                    for key in keys:
                        page.keyboard.press(key)
                    expect(page).to_have_url(re.compile(f"t={t}$"))
                page.get_by_role("link", name="All recordings").click()
            page.go_back()
            expect(page.locator("#title")).to_have_text("s1.edf")
        with reviewing(tmp_path / "new", "--model", "none", "--port", http.base_url.port):
            expect(page.locator("#library")).to_contain_text("not in the folder now under review")
            expect(page.get_by_label("Left out")).to_contain_text("lost.fdt holds EEGLAB samples")
            expect(names).to_have_text(["s1.edf"])
            names.click()
            expect(page.locator("#clock")).to_have_text("0:10 / 0:16")


def test_a_folders_list_is_drawn_though_the_page_reconnects_while_it_asks(browser, tmp_path):
    for name in "ab":
        write_edf(tmp_path / f"{name}.edf", 12)
    # The greeting causes a redraw, which must be over before the answer comes.
    reconnect = """async () => {
        const { state } = await import("/static/store.js");
        const { name, keys, server } = state.library;
        state.receive({ type: "hello", rooms: keys.length, library: name, keys, server });
        await new Promise((drawn) => setTimeout(() => requestAnimationFrame(drawn), 300));
    }"""
    with (
        reviewing(tmp_path, "--model", "none") as (command, http),
        open_page(browser, str(http.base_url), allowed=["WebSocket"]) as page,
    ):
        command.until(lambda: all(row["done"] for row in http.get("/api/recordings").json()["rows"]))
        expect(page.locator("#library a")).to_have_count(2)
        held = []
        page.route("**/api/recordings", lambda route: held.append(route))
        page.reload()
        command.until(lambda: page.evaluate("true") and held)
        page.evaluate(reconnect)
        held[0].continue_()
        expect(page.locator("#library a")).to_have_text(["a.edf", "b.edf"])


def test_a_live_source_is_frozen_and_scrolled_back_while_it_is_recorded(browser, tmp_path):
    amplifier = Amplifier()
    with (
        Command("run", "--stream", amplifier.name, "--model", "none", *QUICK, cwd=tmp_path) as run,
        open_page(browser, run.said(r"Dashboard: (\S+)")[1]) as page,
    ):
        amplifier.send(run, DATA, TIMES)
        expect_traces_from(page, "20")
        page.get_by_role("button", name="Freeze").click()
        amplifier.send(run, DATA, TIMES + 30)
        expect(page.locator("#clock")).to_have_text("0:30 / 1:00")
        expect_traces_from(page, "20")
        assert Session(run.session()).info.n_samples == 2 * len(TIMES)
        page.keyboard.press("Home")
        expect_traces_from(page, "0")
        page.get_by_role("button", name="Go live").click()
        expect_traces_from(page, "50")
        page.get_by_role("button", name="New subject").click()
        page.get_by_placeholder("Code").fill("<i>B 02")
        page.keyboard.press("Enter")
        expect(page.locator("#subject")).to_have_text("Subject <i>B 02")
        assert json.loads(run.out.splitlines()[0])["subject"] == ""
