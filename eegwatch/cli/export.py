"""``eegwatch export``."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from eegwatch.cli import options
from streamer.errors import InputError

if TYPE_CHECKING:
    from eegwatch.session.subjects import SessionSubject


def export(
    session: Annotated[Path, Argument(metavar="SESSION", help="A folder that `run` recorded.")],
    out: Annotated[
        Path | None,
        Option(
            metavar="FILE",
            help="The file to write. .edf or .bdf gets samples and events, .xdf every stream, "
            "and .parquet, .csv or .tsv the features.",
        ),
    ] = None,
    bids: Annotated[
        Path | None,
        Option(metavar="DIR", help="Write or extend a BIDS data set, with a recording for each subject."),
    ] = None,
    subject: Annotated[
        str | None,
        Option(metavar="CODE", help="Export only this subject. #2 is the second, whatever its code."),
    ] = None,
    task: Annotated[str, Option(metavar="LABEL", help="The BIDS task that the subjects did.")] = "rest",
    conditions: Annotated[
        str | None, Option(metavar="A,B", help="With --bids, make each of these blocks or markers a task.")
    ] = None,
    _families: options.ModelFamilies = None,
) -> None:
    """Write a session's signal as EDF, BDF, XDF or BIDS, or its features as a table."""
    from classifier.cohort.sessions import named
    from eegwatch.cli.output import messages, warn
    from eegwatch.session.reader import Session
    from eegwatch.session.subjects import subject_names, subjects
    from streamer.conditions import condition_names

    if out is None and bids is None:
        raise InputError("Say where to write: --out FILE, or --bids DIR.")
    if (names := condition_names(conditions)) and not bids:
        raise InputError("--conditions makes BIDS tasks of blocks or markers. Give --bids DIR.")
    everyone = subjects(recorded := Session(session, skipped=True), paused=True)
    for warning in recorded.warnings:
        warn(warning)
    chosen = everyone if subject is None else named(everyone, subject)
    if not chosen:
        raise InputError(
            f"{session} has no subject {subject}. Give --subject one of: {subject_names(everyone)}."
        )
    if out is not None:
        for line in _write_file(chosen, out, whole_session=subject is None):
            messages.print(line)
    if bids is not None:
        from eegwatch.export.bids import export_bids

        for line in export_bids(chosen, bids, task, everyone=everyone, named=names):
            messages.print(line)


def _write_file(chosen: "list[SessionSubject]", out: Path, *, whole_session: bool) -> list[str]:
    from eegwatch.export.features import export_features
    from eegwatch.export.replacing import SIGNAL_SUFFIXES, check_signal_path
    from eegwatch.export.session import export_signal
    from eegwatch.offline.tables import SUFFIXES, check_table_path
    from eegwatch.session.subjects import SessionPart, subject_names

    if out.suffix.lower() in SUFFIXES:
        check_table_path(out)
        export_features(chosen, out, whole_session=whole_session)
        return [f"Wrote {out}"]
    if out.suffix.lower() not in SIGNAL_SUFFIXES:
        raise InputError(
            f"{out.name} names no format that export writes. End --out with .edf, .bdf or .xdf for the "
            "signal, or with .parquet, .csv or .tsv for the features."
        )
    check_signal_path(out)
    if not whole_session and len(chosen) > 1:
        turns = " or ".join(f"#{each.number}" for each in chosen)
        raise InputError(f"Subject {chosen[0].name} was recorded more than once. Give --subject {turns}.")
    part = SessionPart(chosen[0].session) if whole_session else chosen[0]
    if out.suffix.lower() == ".xdf":
        from eegwatch.export.xdf import export_xdf

        notes = export_xdf(part, out)
    else:
        notes = export_signal(part, out, chosen[0].code if len(chosen) == 1 else "")
    if (table := part.session.marks_table) and table.bads_warning:
        notes.append(f"{table.bads_warning} An export with --bids says so, and this file may not.")
    if len(chosen) > 1:
        notes.append(
            f"The file holds {len(chosen)} subjects, one after another: {subject_names(chosen)}. "
            "--subject CODE writes one alone, and --bids a recording for each."
        )
    return [f"Wrote {out}", *(f"warning: {note}" for note in notes)]
