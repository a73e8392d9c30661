import asyncio
import os
import stat

import msgspec
import pytest
import zmq
from zmq.utils.monitor import recv_monitor_message

from classifier.messages import AFTER_STATE, Control, FromClassifier
from processor.messages import Event, FromProcessor, Samples, Status
from processor.zeromq import link as wire
from processor.zeromq.keys import Keys, read_keys, write_keys
from processor.zeromq.link import Publisher, Subscriber
from streamer.errors import InputError
from tests.waiting import until

ANY = "tcp://127.0.0.1:*"
STATE = Status(state="live", windows=7)


def greet(publisher, subscriber):
    return until(lambda: publisher.serve() or subscriber.receive(0.01), "the state")


def note(number):
    return Event(kind="note", t=number)


def test_a_late_subscriber_gets_the_state_and_no_one_else_does():
    with Publisher(ANY, lambda: [STATE]) as publisher, Subscriber(publisher.address, FromProcessor) as first:
        assert greet(publisher, first) == [STATE]
        publisher.send(note(0))
        with Subscriber(publisher.address, FromProcessor) as second:
            assert greet(publisher, second) == [STATE]
            publisher.send(note(1))
            assert second.receive(5) == [note(1)]
        seen = []
        until(lambda: seen.extend(first.receive(0.01)) or len(seen) >= 2)
        assert seen == [note(0), note(1)]


def test_a_subscriber_is_brought_up_to_date_by_a_restarted_publisher():
    with Publisher(ANY, lambda: [STATE]) as old:
        subscriber = Subscriber(old.address, FromProcessor)
        greet(old, subscriber)
    with subscriber, Publisher(old.address, lambda: [note(5)]) as new:
        assert greet(new, subscriber) == [note(5)]


def test_only_controls_overtake_the_state_of_a_restarted_classifier():
    with Publisher(ANY, lambda: [STATE]) as old:
        subscriber = Subscriber(old.address, FromClassifier, after_state=AFTER_STATE)
        greet(old, subscriber)
    sent, seen, control = [note(0)], [], Control(action="note", text="typed meanwhile")
    with subscriber, Publisher(old.address, lambda: sent) as new:

        def heard_before_the_state():
            sent.append(note(len(sent)))
            for message in (sent[-1], Status(state="ended"), control):
                new.send(message)
            seen.extend(subscriber.receive(0.01))
            return seen.count(control) > 1

        until(heard_before_the_state)
        until(lambda: new.serve() or new.greeted)
        new.send(last := note(len(sent)))
        until(lambda: seen.extend(subscriber.receive(0.01)) or last in seen)
    assert [message for message in seen if message != control] == [*sent, last]


def test_a_plain_sub_socket_can_read_a_link():
    with (
        Publisher(ANY, lambda: [STATE]) as publisher,
        zmq.Context() as context,
        context.socket(zmq.SUB) as sub,
    ):
        sub.connect(publisher.address)
        sub.subscribe(b"live/event")
        sub.subscribe(b"state/me")
        until(lambda: publisher.serve() or publisher.greeted)
        publisher.send(note(3))
        sub.rcvtimeo = 5000
        (_, _, state), (topic, header, body) = sub.recv_multipart(), sub.recv_multipart()
    assert msgspec.msgpack.decode(state)["windows"] == 7
    assert (topic, msgspec.msgpack.decode(body)["type"]) == (b"live/event", "event")
    assert msgspec.msgpack.decode(header) | {"sender": ""} == {"version": 1, "sender": "", "number": 0}


def test_a_slow_subscriber_holds_nobody_up_and_counts_what_it_missed():
    count, received = 3 * wire.QUEUE_MESSAGES + 1000, []
    with (
        Publisher(ANY, lambda: [STATE]) as publisher,
        Subscriber(publisher.address, FromProcessor) as slow,
        Subscriber(publisher.address, FromProcessor) as quick,
    ):
        greet(publisher, slow)
        greet(publisher, quick)
        for number in range(count):
            publisher.send(Samples(t_start=number, data=bytes(20_000)))
            assert [message.t_start for message in quick.receive(5)] == [number]

        def caught_up():
            nonlocal count
            publisher.send(Samples(t_start=count, data=b""))
            count += 1
            received.extend(message.t_start for message in slow.receive(0.1))
            return received[-1] == count - 1

        until(caught_up)
    assert slow.missed["samples"] == count - len(received) > 0
    assert not quick.missed


def test_malformed_and_oversized_messages_are_counted_and_dropped():
    encode = msgspec.msgpack.encode
    header = encode(wire.MessageHeader(wire.VERSION, "a", 0))
    bad = [
        [b"live/event"],
        [b"live/event", b"\xc1", encode(note(0))],
        [b"live/event", header, b"\x80\x04pickle"],
        [b"live/event", header, encode({"type": "event", "kind": "note", "t": "soon"})],
        [b"live/event", header, b"\x91" * 100_000],
        [b"live/event", encode(wire.MessageHeader(wire.VERSION + 1, "a", 0)), encode(note(0))],
        [b"live/samples", header, encode(Samples(t_start=0, data=bytes(wire.MAX_MESSAGE_BYTES)))],
    ]
    with (
        Publisher(ANY, lambda: [STATE]) as publisher,
        Subscriber(publisher.address, FromProcessor) as subscriber,
    ):
        greet(publisher, subscriber)
        for parts in bad:
            publisher.socket.send_multipart(parts)
        publisher.send(note(1))
        assert until(lambda: subscriber.receive(0.01)) == [note(1)]
        assert subscriber.malformed == len(bad)

        subscriber.request(note(0))
        subscriber.request(Control(action="pause"))
        assert until(lambda: publisher.serve(Control)) == [Control(action="pause")]
        assert publisher.malformed == 1


def test_only_the_holder_of_the_key_is_admitted(tmp_path):
    keys = write_keys(tmp_path / "lab.key")
    with Publisher(ANY, lambda: [STATE], keys) as publisher:
        # Knowing the server's public key is not enough.
        with zmq.Context() as context, context.socket(zmq.SUB) as stranger:
            stranger.curve_publickey, stranger.curve_secretkey = zmq.curve_keypair()
            stranger.curve_serverkey = keys.public.encode()
            with stranger.get_monitor_socket(zmq.EVENT_HANDSHAKE_FAILED_AUTH) as monitor:
                stranger.connect(publisher.address)
                assert monitor.poll(10_000)
                assert recv_monitor_message(monitor)["event"] == zmq.EVENT_HANDSHAKE_FAILED_AUTH
        with Subscriber(publisher.address, FromProcessor, keys=read_keys(tmp_path / "lab.key")) as holder:
            assert greet(publisher, holder) == [STATE]


@pytest.mark.parametrize(("served", "held"), [("a", "b"), ("a", None), (None, "a")])
def test_keys_that_do_not_match_are_reported_once(tmp_path, caplog, served, held):
    keys = {None: None} | {name: write_keys(tmp_path / name) for name in "ab"}
    with (
        Publisher(ANY, lambda: [STATE], keys[served]) as publisher,
        Subscriber(publisher.address, FromProcessor, keys=keys[held]) as subscriber,
    ):
        until(lambda: "The handshake with" in caplog.text)
        assert not publisher.serve() + subscriber.receive(0.3)
    (complaint,) = (text for text in caplog.messages if text.startswith("The handshake"))
    assert publisher.address in complaint
    assert "same key file" in complaint


def test_a_keyed_link_needs_no_event_loop_and_restarts_without_complaint(tmp_path, caplog, monkeypatch):
    # Windows' default loop cannot watch a ZeroMQ socket.
    monkeypatch.setattr(asyncio.BaseEventLoop, "run_forever", None)
    keys = write_keys(tmp_path / "lab.key")
    with Publisher(ANY, lambda: [STATE], keys) as old:
        subscriber = Subscriber(old.address, FromProcessor, keys=keys)
        assert greet(old, subscriber) == [STATE]
    with Publisher(old.address, lambda: [note(5)], keys) as new, subscriber:
        assert greet(new, subscriber) == [note(5)]
    assert not caplog.text


def test_a_key_file_is_private_never_overwritten_and_checked(tmp_path):
    path = tmp_path / "lab.key"
    keys = write_keys(path)
    assert os.name == "nt" or stat.S_IMODE(path.stat().st_mode) == 0o600
    with pytest.raises(InputError, match="exists"):
        write_keys(path)
    for text in (b"", b"{}", msgspec.json.encode(Keys(keys.secret, keys.secret))):
        path.write_bytes(text)
        with pytest.raises(InputError, match="not a key file"):
            read_keys(path)


@pytest.mark.parametrize(
    ("address", "cause"), [("tcp://0.0.0.0:5560", "must be encrypted"), ("127.0.0.1:5560", "not an address")]
)
def test_a_bad_address_is_refused_before_it_is_bound(address, cause):
    with pytest.raises(InputError, match=cause):
        Publisher(address)


def test_a_busy_port_is_named():
    with (
        Publisher(ANY) as first,
        pytest.raises(InputError, match=f"{first.address}: Address (already )?in use"),
    ):
        Publisher(first.address)
