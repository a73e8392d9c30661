"""``eegwatch info`` and ``eegwatch streams``: what a source holds, and if its channels suit the model."""

from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from eegwatch.cli import options
from streamer.errors import InputError, printable

if TYPE_CHECKING:
    from processor.spec import Spec

_KINDS = {"eog": "EOG", "ecg": "ECG", "emg": "EMG", "trigger": "trigger", "misc": "between the ears"}
_MARKERS_LISTED, _LONGEST_MARKER = 20, 60


def info(
    *,
    file: Annotated[Path, Argument(metavar="FILE", help="A recording or a session.")],
    model: options.Model = None,
    as_json: options.Json = False,
    overrides: options.FileOverrides,
) -> None:
    """Say what a recording holds, and whether its channels and rate suit the model."""
    from rich.table import Column, Table

    from classifier.cohort.spelling import some
    from classifier.model.file import load_model
    from eegwatch.cli.output import print_json, results
    from eegwatch.offline.sources import expand, model_file, open_source
    from eegwatch.session.reader import Session, sessions_in
    from eegwatch.session.subjects import subjects
    from processor.conditioning.channel_match import mismatch_reason, missing_channels
    from streamer.readers.summary import summarise

    if not sessions_in(file) and (found := expand([file])) != [file]:
        raise InputError(
            f"{file} is a folder of recordings, and info describes one. Name it, such as {found[0]}, "
            "or list them all with `eegwatch review FOLDER`."
        )
    recording = open_source(file, overrides)
    judge = load_model(model_file(model, recording))
    source, summary = recording.info, summarise(recording)
    reason = mismatch_reason(judge.spec, source)
    warnings = [*filter(None, [summary.problem]), *source.warnings]
    people = [each.name for each in subjects(recording)] if isinstance(recording, Session) else []
    rows = list(zip(source.channels, summary.std_uv, strict=True))
    markers = Counter(marker.text for marker in recording.markers)
    if as_json:
        print_json(
            {
                "source": source.name,
                "sfreq": source.sfreq,
                "duration": summary.duration_s,
                "channels": [{"name": c.name, "label": c.label, "std_uv": std} for c, std in rows],
                "fits_model": reason is None,
                "reason": reason,
                "missing": missing_channels(judge.spec, source),
                "gaps": summary.n_gaps,
                "markers": markers.total(),
                "marker_counts": dict(markers.most_common()),
                "simulated": source.simulated,
                "in_training_set": judge.trained_on(source),
                "warning": " ".join(warnings) or None,
                "warnings": warnings,
                "span": summary.duration_s + summary.gaps_s,
                "auxiliary": source.auxiliary,
                "unused": source.unused,
                "bads": source.bads,
                "subjects": people,
            }
        )
        return
    results.print(
        f"{source.name}{' (SIMULATED)' if source.simulated else ''}: {_count(len(rows), 'EEG channel')} at "
        f"{source.sfreq:g} Hz, {summary.duration_s:g} s, {_count(markers.total(), 'marker')}"
        + (f", {_count(summary.n_gaps, 'gap')} of {summary.gaps_s:g} s in all" if summary.n_gaps else "")
    )
    table = Table("name", "label", Column("SD (uV)", justify="right"), box=None)
    for channel, std in rows:
        table.add_row(channel.name, channel.label, "no samples" if std is None else f"{std:.2f}")
    results.print(table)
    beside = ", ".join(f"{channel.name} ({_KINDS[channel.kind]})" for channel in source.auxiliary)
    listed = [f"{_one_line(text)} ({count})" for text, count in markers.most_common()]
    notes = [
        listed
        and f"Markers: {some(listed, limit=_MARKERS_LISTED)}."
        + " --json lists them all." * (len(listed) > _MARKERS_LISTED),
        people not in ([], ["#1"]) and f"Subjects: {', '.join(people)}.",
        beside and f"Shown and recorded, but not analysed: {beside}.",
        source.unused
        and f"Not used: {', '.join(source.unused)}. To use one as EEG, name it with --channels.",
        *(f"Warning: {warning}" for warning in warnings),
        source.bads and f"Marked as bad: {', '.join(source.bads)}.",
        f"{reason} With no model, eegwatch run still monitors it."
        if reason
        else f"Its channels and rate suit the model {judge.name}. That does not show that the model is "
        "valid for it: eegwatch predict checks its equipment and signal too.",
    ]
    if summary.duration_s < judge.spec.window_s:
        notes.append(f"It is shorter than the model's window of {judge.spec.window_s:g} s.")
    if judge.trained_on(source):
        notes.append("It was in that model's training set.")
    results.print("\n".join(note for note in notes if isinstance(note, str) and note), soft_wrap=True)


def _count(number: int, noun: str) -> str:
    return f"{number} {noun}{'s' * (number != 1)}"


def _one_line(text: str) -> str:
    """Return a marker's text as a terminal can show it among others."""
    plain = "".join(c if c.isprintable() else " " for c in printable(text))
    return plain[:_LONGEST_MARKER] + "..." * (len(plain) > _LONGEST_MARKER)


def streams(
    model: options.Model = None,
    wait: Annotated[float, Option(metavar="S", callback=options.positive, help="Seconds to search.")] = 1.5,
    as_json: options.Json = False,
    lan: options.Lan = False,
) -> None:
    """List the EEG and marker streams on LSL, and say whether their channels suit the model."""
    from rich.table import Column, Table

    from classifier.model.file import load_model
    from eegwatch.cli.output import print_json, results
    from processor.inlet import discovery
    from streamer.lsl.settings import configure

    spec = load_model(model).spec
    configure(lan)
    found = [_describe(stream, spec) for stream in discovery.visible_streams(wait)]
    if as_json:
        print_json({"streams": found})
    elif not found:
        results.print(f"No LSL stream was found. {discovery.NETWORK_ADVICE}", soft_wrap=True)
    else:
        headings = "name", "type", "source id", "host", "channels", "Hz", "channels suit"
        # Names and source ids are copied into options, so each stays whole on its line.
        whole = {key.replace("_", " "): max(len(row[key]) for row in found) for key in ("name", "source_id")}
        table = Table(
            *(Column(each, overflow="fold", min_width=whole.get(each)) for each in headings), box=None
        )
        for row in found:
            cells = [str(row[key]) for key in ("name", "type", "source_id", "host", "channels")]
            fits = "yes" if row["fits_model"] else "" if row["markers"] else "no"
            table.add_row(*cells, f"{row['sfreq']:g}", fits)
        results.print(table, crop=False)
        for row in found:
            if row["reason"] and (row["sfreq"] or row["markers"]):
                results.print(row["reason"], soft_wrap=True)


def _describe(stream: Any, spec: "Spec") -> dict[str, Any]:
    import pylsl
    from msgspec.structs import replace

    from processor.conditioning.channel_match import mismatch_reason
    from processor.inlet.discovery import describe
    from processor.inlet.markers.streams import is_marker_stream
    from processor.inlet.reader import GONE
    from streamer.source import Overrides

    markers = is_marker_stream(stream)
    try:
        if markers:
            reason: str | None = f"{stream.name()} carries markers. Follow it with run --markers."
        else:
            inlet = pylsl.StreamInlet(stream, max_buflen=1, recover=False)
            reason = mismatch_reason(spec, replace(describe(inlet, Overrides()).info, name=stream.name()))
            reason = reason and f"{reason} With no model, eegwatch run still monitors it."
    except InputError as error:
        reason = str(error)
    except GONE:
        reason = (
            f"The stream {stream.name()} is visible and does not answer. A firewall may block its TCP port."
        )
    return {
        "name": stream.name(),
        "type": stream.type(),
        "source_id": stream.source_id(),
        "host": stream.hostname(),
        "channels": stream.channel_count(),
        "sfreq": stream.nominal_srate(),
        "fits_model": reason is None,
        "reason": reason,
        "markers": markers,
    }
