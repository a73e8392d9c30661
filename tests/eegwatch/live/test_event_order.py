"""A classifier's state, read in the order in which things happened."""

import pytest

from classifier.messages import DecisionUpdate
from classifier.model.file import load_model
from classifier.service.history import AnalysisHistory
from classifier.service.judging import JudgingLoop, opening_of
from eegwatch.lines import Transcript
from eegwatch.live.event_order import EventOrder
from processor.engine import feature_names
from processor.messages import Event, Source, Status
from processor.offline import analyse
from streamer.simulator import SimulatedSubject


@pytest.mark.parametrize("windows", [4, 7], ids=["after the last window", "between windows"])
def test_a_change_of_subject_in_the_state_gives_the_lines_that_it_gave_live(windows):
    model, recording = load_model(), SimulatedSubject("healthy", duration_s=16)
    source = Source(info=recording.info, spec=model.spec, feature_names=feature_names(model.spec))
    opening, live, history = opening_of(model, source, "A"), [], AnalysisHistory()
    loop = JudgingLoop(opening, model, 0.05, live.append)
    loop.take_event(Event(kind="new_subject", t=13.5, text="B", serial=0))
    for frame in list(analyse(model.spec, recording))[:windows]:
        loop.take_frame(frame)
    loop.take_status(ended := Status(state="ended"))
    for message in live:
        history.add(message)
    state = [*history.messages(loop.annotations), DecisionUpdate(decision=loop.decision), ended]
    order = EventOrder()

    def lines(messages):
        transcript = Transcript(opening)
        return [line for each in messages if each is not ended and (line := transcript.take(each))]

    assert lines(due for message in state for due in order.take(message)) == lines(live)
    # The later windows span the change, so they are nobody's.
    assert [line.subject for line in lines(live)] == ["A"] * 5 + [""] * (windows - 4)
    assert lines(live)[4].windows == 4
