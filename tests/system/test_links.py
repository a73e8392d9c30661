"""A real classifier, fed by a scripted processor that misbehaves."""

import msgspec
import pytest
from msgspec.structs import replace

from classifier.messages import FromClassifier, History, Verdict
from classifier.model.file import load_model
from processor.engine import feature_names
from processor.messages import Samples, Source, Status
from processor.offline import analyse
from processor.zeromq import link as wire
from streamer.simulator import SimulatedSubject
from tests.system.commands import Command


def test_bad_messages_and_lost_windows_are_counted_and_a_late_reader_gets_every_window(tmp_path):
    spec, recording = load_model().spec, SimulatedSubject("healthy", duration_s=15)
    source = Source(info=recording.info, spec=spec, feature_names=feature_names(spec), analysis="scripted")
    whole = list(analyse(spec, recording))
    frames = [replace(whole[n % 6], index=n, t_end=10.0 + n) for n in range(600)]
    with (
        wire.Publisher("tcp://127.0.0.1:*", lambda: [source]) as processor,
        Command(
            "classify", "--processor", processor.address, "--publish", "tcp://127.0.0.1:*", cwd=tmp_path
        ) as service,
    ):
        address = service.said(r"verdicts on (\S+),")[1]
        service.until(lambda: processor.serve() or processor.greeted)
        header = msgspec.msgpack.encode(wire.MessageHeader(wire.VERSION, "a", 0))
        oversized = msgspec.msgpack.encode(Samples(t_start=0, data=bytes(wire.MAX_MESSAGE_BYTES)))
        processor.socket.send_multipart([b"live/frame", header, b"\xc1"])
        processor.socket.send_multipart([b"live/frame", header, oversized])
        processor.send(replace(frames[0], data=b"short"))
        processor.send(replace(frames[0], spec_hash="another"))
        for frame in frames[:5] + frames[7:]:
            processor.send(frame)
        processor.send(Status(state="ended", windows=600))

        def ended(link, seen):
            seen += link.receive(0.1)
            return (
                seen
                and isinstance(seen[-1], Status)
                and seen[-1].state == "ended"
                and seen[-1].malformed >= 4
            )

        for _ in ("until all are judged", "late"):
            with wire.Subscriber(address, FromClassifier) as link:
                seen = []
                service.until(lambda link=link, seen=seen: ended(link, seen))
    points = [point for message in seen if isinstance(message, History) for point in message.points]
    assert [point.index for point in points] == [*range(5), *range(7, 600)]
    assert (seen[-1].lost, seen[-1].malformed) == (2, 4)
    verdicts = [message for message in seen if isinstance(message, Verdict)]
    assert [verdict.p for verdict in verdicts] == pytest.approx(
        [point.p for point in points[-wire.REPLAYED :]]
    )
