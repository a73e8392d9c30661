import re
import shlex
from types import SimpleNamespace

from eegwatch.cli.terminal import status_line, unfollowed_advice
from eegwatch.lines import Transcript
from processor.messages import Event, Status
from tests.dashboard import script


def line(decision, status=None, **options):
    verdict = script.verdict(0, decision=decision)
    status = status or Status(state="live", t_now=10.0)
    transcript = Transcript(opening := script.opening())
    transcript.take(verdict)
    room = SimpleNamespace(
        name="bed 1", opening=opening, status=status, verdict=verdict, transcript=transcript, lost=0
    )
    return status_line(room, 10.0, **options)


def test_the_status_shows_a_probability_that_means_nothing_only_when_asked():
    for decision in (
        script.decision("unfamiliar", 0.97),
        script.decision("insufficient", 0.97, p_withheld=True),
    ):
        assert not re.search(r"\d\.\d", line(decision))
        assert "0.97" in line(decision, show_p=True)
    assert "resembles the cohort's case group 0.93" in line(script.decision("decided", 0.93, label="case"))


def test_the_status_says_compiling_only_when_the_processor_does():
    decision = script.decision("insufficient", None)
    assert "| loading" in line(decision, Status(state="live", loading=True))
    assert "| compiling" in line(decision, Status(state="live", loading=True, compiling=True))


def test_the_option_that_follows_a_marker_stream_can_be_typed_as_it_is_printed():
    for name in ("PsychoPy", "Stimulus markers", "Markers(1)", "Tom's", "a&b"):
        option = unfollowed_advice(name).partition(" add ")[2]
        assert list(shlex.shlex(option, posix=True, punctuation_chars=True)) == ["--markers", name]


def test_only_the_files_of_an_archive_that_the_model_learnt_from_are_said_to_be_in_its_training_set():
    transcript, known = Transcript(script.opening(), trained_on={"a.edf"}), []
    for index, code in enumerate(("a.edf", "b.edf")):
        transcript.take(Event(kind="new_subject", t=float(index), text=code))
        transcript.take(script.verdict(index))
        known.append(transcript.conclusion().in_training_set)
    assert known == [True, False]
