"""``play``: put recordings, or a board, on LSL."""

import contextlib
import signal
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from eegwatch.cli import live_options, options
from eegwatch.cli.queued_output import queued_output
from streamer.errors import InputError, printable
from streamer.native.signals import STOP_SIGNALS
from streamer.progress import ProgressCallback

if TYPE_CHECKING:
    from streamer.lsl.metadata import Replay


def play(
    *,
    paths: Annotated[
        list[Path] | None,
        Argument(metavar="[PATH]...", help="Recordings, sessions or folders of them, sent in this order."),
    ] = None,
    board: Annotated[str | None, Option(metavar="NAME", help="Stream this BrainFlow board instead.")] = None,
    board_option: Annotated[
        list[str] | None,
        Option(metavar="KEY=VALUE", help="A board's setting, such as serial_port=COM3. May be repeated."),
    ] = None,
    name: Annotated[
        str | None, Option(metavar="TEXT", help="The stream's name. Default: the file's or folder's.")
    ] = None,
    source_id: Annotated[
        str | None, Option(metavar="ID", rich_help_panel="LSL", help="The source id to give the stream.")
    ] = None,
    speed: options.Speed = 1.0,
    start: live_options.Start = 0.0,
    duration: options.Duration = None,
    loop: options.Loop = False,
    auxiliary: Annotated[
        bool, Option("--auxiliary", help="Send a file's EOG, ECG, EMG and trigger channels after its EEG.")
    ] = False,
    float32: Annotated[
        bool, Option("--float32", help="Send the samples in single precision, as OpenViBE needs.")
    ] = False,
    integer_markers: Annotated[
        bool, Option("--integer-markers", help="Send the markers as int32 codes, as OpenViBE needs.")
    ] = False,
    no_wait: Annotated[bool, Option("--no-wait", help="Start at once, not when a program connects.")] = False,
    overrides: options.FileOverrides,
    lan: options.Lan = False,
) -> None:
    """Send recordings, or the signal of a BrainFlow board, as one LSL stream."""
    from eegwatch.cli.output import messages, progress, warn
    from eegwatch.offline.sources import open_in_sequence
    from streamer.board import BoardPlayer
    from streamer.lsl.outlet import StreamFormats
    from streamer.lsl.player import Player
    from streamer.lsl.settings import configure

    configure(lan)
    sender: Player | BoardPlayer
    formats = StreamFormats(float32=float32, integer_markers=integer_markers)
    if paths and not board:
        with progress() as report:
            recording = open_in_sequence(paths, overrides, auxiliary=auxiliary, warn=warn, report=report)
        info = recording.info
        sender = Player(
            recording,
            name=name,
            source_id=source_id,
            speed=speed,
            loop=loop,
            start_s=start,
            duration_s=duration,
            auxiliary=auxiliary,
            formats=formats,
        )
    elif board and not paths:
        if start:
            raise InputError(
                "--start skips the beginning of a file, and cannot apply to a board. Leave it out."
            )
        settings = board_option or ()
        sender = BoardPlayer(
            board, settings, overrides, name=name, source_id=source_id, duration_s=duration, formats=formats
        )
        info = sender.info
    else:
        raise InputError(f"Name a recording, or a board with --board NAME{', and not both' * bool(board)}.")
    # Leaving by an exception releases the board and withdraws the streams.
    for number in STOP_SIGNALS:
        signal.signal(number, signal.default_int_handler)
    with contextlib.suppress(KeyboardInterrupt), queued_output(lambda: True), sender:
        count, beside = len(info.channels), len(info.auxiliary) if auxiliary else 0
        kinds = f" ({count} EEG, {beside} auxiliary)" if beside else ""
        messages.print(
            f"Stream {sender.name}{' (SIMULATED)' if info.simulated else ''}, source id {sender.source_id}: "
            f"{count + beside} channels{kinds} at {info.sfreq:g} Hz."
        )
        for warning in info.warnings:
            warn(warning)
        if isinstance(sender, BoardPlayer):
            messages.print("Playing.")
            sender.play()
            return
        for text, code in sender.codes.items():
            if text != str(code):
                messages.print(f"Marker {code}: {printable(text)}")
        if not no_wait:
            messages.print("Waiting for a reader.")
            while not sender.wait_for_reader(60):
                pass
        messages.print("Playing.")
        with progress() as report:
            sender.play(_progress_of(sender.replay, report))
        messages.print(f"Sent {sender.total_s:.1f} s of signal.")


def _progress_of(replay: "Replay", report: ProgressCallback) -> Callable[[float], None]:
    """Return a function that reports the replay's file, its lap and the seconds into that lap."""
    length_s = (replay.length_s if replay.loop else replay.end_s) or 1.0

    def show(t: float) -> None:
        step, lap_s = replay.name, replay.lap_start_s(t)
        if replay.files:
            number = replay.file_at(t)
            step = f"{replay.files[number].name} (file {number + 1} of {len(replay.files)})"
        lap = f", lap {round(lap_s / length_s) + 1}" * replay.loop
        report(f"{step}{lap}, seconds", int(max(t - lap_s, 0)), round(length_s))

    return show
