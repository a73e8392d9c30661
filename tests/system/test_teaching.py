"""--teach from the command line, through the real processes, to the session and the page."""

import pytest

from classifier.messages import Verdict
from dashboard.state.teaching import teaching_view
from eegwatch.cli.live_options import taught_names
from eegwatch.offline.prediction import judge_recording
from eegwatch.offline.stored_past import whole_room
from eegwatch.session.reader import Session
from streamer.errors import InputError
from tests.system.commands import eegwatch

EYES = "--teach", "eyes open,eyes closed"
QUICK = "--family", "multiscale", "--headless", "--json"


def test_the_demo_learns_the_eyes_and_its_session_gives_the_same_values(tmp_path):
    demo = eegwatch("demo", *EYES, *QUICK, "--duration", 160, "--speed", 100, cwd=tmp_path)
    (summary,), values = demo.lines("summary"), [line["taught_p"] for line in demo.lines("window")]
    assert summary["taught"]["accuracy"] > 0.8
    assert (summary["taught"]["blocks"], summary["taught"]["above_chance"]) == (6, True)
    assert [p is None for p in values] == [True] * 40 + [False] * 116
    names = EYES[1].split(",")
    true = [None if 0 < t % 20 < 5 else names[(t - 1) // 20 % 2] for t in range(5, 161)]
    assert [line["condition"] for line in demo.lines("window")] == true

    (tmp_path / "lab.toml").write_text('teach = ["eyes open", "eyes closed"]\n')
    again = eegwatch("run", demo.session(), "--protocol", "lab.toml", *QUICK, "--speed", 1000, cwd=tmp_path)
    assert [line["taught_p"] for line in again.lines("window")] == values
    assert again.lines("summary")[0]["taught"] == summary["taught"]

    session = Session(demo.session())
    afresh = judge_recording(session.header.opening, None, 0.05, session, cached=False)
    assert [each.taught_p for each in afresh if isinstance(each, Verdict)] == values
    view = teaching_view(whole_room(session), t=70.0)
    assert [p for _, p in view.windows] == values
    assert (view.condition, view.taught_p, view.taught.blocks) == ("eyes closed", values[65], 6)


@pytest.mark.parametrize(
    ("teach", "model", "words"),
    [
        ("a", None, "two different"),
        ("a,b,c", None, "two different"),
        ("a,A", None, "two different"),
        ("a,b", "m.eegwatch", "--model none"),
    ],
)
def test_what_cannot_be_taught_is_refused(teach, model, words):
    with pytest.raises(InputError, match=words):
        taught_names(teach, model)
