"""The average of a real recording against MNE's: in review with Chromium, in a replay, and from LSL."""

import uuid
from functools import partial
from types import SimpleNamespace

import httpx
import mne
import numpy as np
import pylsl
import pytest
from playwright.sync_api import expect

from tests.dashboard.rig import launch, open_page
from tests.eegwatch.offline.test_evoked import assert_same, by_mne
from tests.system.amplifier import Amplifier
from tests.system.commands import ONE_FAMILY, Command
from tests.system.test_review import get, reviewing
from tests.waiting import until

OPTIONS = *ONE_FAMILY, "--model", "none"
LIVE = "--out", "lab", "--no-browser", "--json", "--port", 0, *OPTIONS


@pytest.fixture(scope="module")
def path(data):
    return data / "attention" / "attention_raw.fif"


@pytest.fixture(scope="module")
def raw(path):
    return mne.io.read_raw(path, preload=True, verbose="error").pick("eeg")


def assert_is_mnes(answer, raw):
    assert_same(SimpleNamespace(**answer), by_mne(raw, "square"))
    mean_uv = np.array(answer["mean_uv"][answer["channels"].index("Pz")])
    assert (answer["trials"], answer["rejected"]) == (80, 0)
    assert (round(mean_uv.max(), 1), round(answer["times_s"][mean_uv.argmax()], 2)) == (31.1, 0.43)


def all_squares(run):
    with httpx.Client(base_url=run.said(r"Dashboard: (\S+)")[1], trust_env=False, timeout=60) as http:
        run.until(lambda: (http.get("/api/state").json()["rooms"][0]["health"]["t_now"] or 0) > 238)
        # A fast source can be analysed before the page's server has heard of its session.
        run.until(lambda: http.get("/api/state").json()["rooms"][0]["health"]["has_past"])
        # A marker is refused by name until its first has arrived.
        asked = partial(http.get, "/api/rooms/0/evoked", params={"marker": "square"})
        run.until(lambda: (answer := asked()).status_code != 400 and answer.json()["trials"] == 80)
        return get(http, "evoked", marker="square")


def test_the_view_in_review(chromium, path, raw):
    with (
        launch(chromium) as browser,
        reviewing(path, *OPTIONS) as (_, http),
        open_page(browser, f"{http.base_url}#view=evoked", allowed=["400", "409"]) as page,
    ):
        # The average is made again once the analysis has named the subject, and takes no key meanwhile.
        named = 'import("/static/store.js").then(({ state }) => state.scene?.subject.turn != null)'
        until(lambda: page.evaluate(named), "the subject")
        first, second = page.locator("#averages > figure").all()
        expect(first).to_contain_text("square80 kept, 0 rejected")
        assert_is_mnes(get(http, "evoked", marker="square"), raw)
        page.locator("#evoked").get_by_label("Channel").select_option("Pz")
        expect(first).to_contain_text("At 0.430 s: 31.1 µV")
        page.locator("#averages").press("ArrowRight")
        expect(first).to_contain_text("At 0.438 s")
        page.get_by_label("beside").select_option("rt")
        expect(second).to_contain_text("rt74 kept")
        expect(second.get_by_role("img", name="Map")).to_be_visible()
        page.get_by_label("Reject over").fill("150")
        page.keyboard.press("Enter")
        kept = get(http, "evoked", marker="square", reject_uv=150)["trials"]
        assert kept == by_mne(raw, "square", reject={"eeg": 150e-6})[0]
        expect(first).to_contain_text(f"{kept} kept, {80 - kept} rejected (amplitude {80 - kept})")
        page.locator("[name=from]").fill("3")
        page.keyboard.press("Enter")
        expect(page.locator("#evoked-note")).to_contain_text("such as from -0.2")
        expect(first).to_be_hidden()


def test_a_replay(path, raw, tmp_path):
    with Command("run", path, "--speed", 100, *LIVE, cwd=tmp_path) as run:
        assert_is_mnes(all_squares(run), raw)
        run.process.terminate()
        run.finish()


def test_an_amplifier_and_a_stimulus_program(raw, tmp_path):
    amplifier, name = Amplifier(raw.ch_names, raw.info["sfreq"]), uuid.uuid4().hex
    stimuli = pylsl.StreamOutlet(pylsl.StreamInfo(name, "Markers", 1, 0, "string", name))
    with Command("run", "--stream", amplifier.name, "--markers", name, *LIVE, cwd=tmp_path) as run:
        run.until(stimuli.have_consumers)
        began = pylsl.local_clock()
        for sample, _, _ in mne.events_from_annotations(raw, {"square": 1}, verbose="error")[0]:
            stimuli.push_sample(["square"], began + raw.times[sample])
        amplifier.send(run, 1e6 * raw.get_data(), began + raw.times)
        assert_is_mnes(all_squares(run), raw)
        run.process.terminate()
        run.finish()
