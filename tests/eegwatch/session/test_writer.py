import sys
from contextlib import closing
from pathlib import Path

import pytest
from msgspec.structs import replace

from eegwatch.session import layout
from eegwatch.session.reader import Session
from eegwatch.session.writer import SessionWriter
from processor.messages import Event
from streamer import atomic_write
from tests.eegwatch.written import FORMAT_1


def refuse(*_):
    raise PermissionError


@pytest.mark.parametrize("then", ["message", "close"])
def test_a_reader_of_the_header_does_not_stop_a_recording_on_windows(then, tmp_path, monkeypatch):
    monkeypatch.setattr(atomic_write, "_ON_WINDOWS", True)
    opening = replace(Session(FORMAT_1).header.opening, model=None)
    with closing(SessionWriter(tmp_path, opening, None, 0.05)) as writer:
        with (writer.folder / layout.HEADER).open(), monkeypatch.context() as patch:
            if sys.platform != "win32":
                patch.setattr(Path, "replace", refuse)
            writer.announce(replace(opening, subject="A01"))
            writer.add(Event(kind="note", t=0.0, text="kept"))
            assert Session(writer.folder).header.opening == opening
        if then == "message":
            writer.add(Event(kind="pause", t=1.0))
        else:
            writer.close()
        session = Session(writer.folder)
    assert (session.header.opening.subject, session.events[0].text) == ("A01", "kept")
