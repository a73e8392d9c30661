"""``eegwatch sessions``."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from eegwatch.cli import options
from eegwatch.cli.run import SESSIONS
from streamer.errors import InputError, printable

if TYPE_CHECKING:
    from eegwatch.session.listing import ListedSession


def sessions(
    folder: Annotated[
        Path, Argument(metavar="[FOLDER]", help="The folder that `run` recorded in.")
    ] = SESSIONS,
    cohort: Annotated[
        Path | None,
        Option(metavar="FILE", help="Write a cohort table (.tsv or .csv) for you to add labels to."),
    ] = None,
    as_json: options.Json = False,
) -> None:
    """List recorded sessions: date, source, subjects, length and decision."""
    from eegwatch.cli import output
    from eegwatch.lines import ErrorLine
    from eegwatch.session.listing import describe_session, find_sessions, write_cohort_table
    from eegwatch.session.reader import Session

    if not folder.is_dir() and folder != SESSIONS:
        raise InputError(f"{folder} is not a folder. Name the one that `eegwatch run --out` recorded in.")
    found, failed = [], 0
    for path in find_sessions(folder):
        try:
            found.append(describe_session(Session(path)))
            for warning in found[-1].warnings:
                output.warn(warning if path.name in warning else f"{printable(path.name)}: {warning}")
        except InputError as error:
            failed += 1
            output.messages.print(f"eegwatch: {error}")
            if as_json:
                output.print_json(
                    ErrorLine(source=printable(path.name), path=printable(path), reason=str(error))
                )
    if as_json:
        for session in found:
            output.print_json(session)
    elif found:
        _print(found, folder)
    if not found and not failed:
        nothing = f"There is no session in {folder}. `eegwatch run` records them."
        if cohort:
            raise InputError(nothing)
        output.messages.print(nothing)
    if cohort and found:
        rows = write_cohort_table(found, cohort)
        output.messages.print(f"Wrote {rows} row{'s' * (rows != 1)} to {cohort}. Fill in each one's label.")
    if failed:
        raise InputError(f"{failed} of {failed + len(found)} sessions could not be read, as reported above.")


def _print(found: "list[ListedSession]", folder: Path) -> None:
    from rich.table import Column, Table

    from classifier.messages import DISCLAIMER
    from eegwatch.cli.output import results

    followed = any(session.follows or session.teach for session in found)
    headings = "date", "source", "subject", "length", "result" if followed else "decision", "folder"
    table = Table(*(Column(name, overflow="fold", no_wrap=name == "date") for name in headings), box=None)
    for session in found:
        date = session.started[:16].replace("T", " ")
        source = session.source + " (SIMULATED)" * session.simulated + " (vouched for)" * session.vouched
        where = Path(session.path).relative_to(folder).as_posix()
        for each in session.subjects:
            minutes, seconds = divmod(round(each.duration_s), 60)
            length = f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
            result = "conditions followed" if each.state == "following" else each.label or each.state
            unjudged = "conditions taught" if session.teach else "no model"
            table.add_row(date, source, each.name, length, result or unjudged, where)
            date = source = where = ""
    # In a pipe, a row stays on one line.
    results.width = results.width if results.is_terminal else 1000
    results.print(table)
    if any(session.model for session in found):
        results.print(DISCLAIMER)
