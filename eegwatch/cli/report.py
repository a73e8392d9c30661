"""``eegwatch report``: a recorded session as one HTML page."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from eegwatch.cli import options


def report(
    session: Annotated[Path, Argument(metavar="SESSION", help="A session's folder, as `run` wrote it.")],
    out: Annotated[
        Path | None,
        Option(
            "--out", metavar="FILE", help="The page to write. Default: report.html in the session's folder."
        ),
    ] = None,
    _families: options.ModelFamilies = None,
) -> None:
    """Write a session's report as one self-contained, printable HTML page."""
    from dashboard.reports.page import write
    from dashboard.reports.session import session_report
    from dashboard.reports.session_summary import summarise_session
    from eegwatch.cli.output import results, warn
    from eegwatch.offline.stored_past import whole_room
    from eegwatch.session.reader import Session
    from streamer.errors import InputError

    recorded = Session(session)
    for warning in recorded.warnings:
        warn(warning)
    out = out or recorded.folder / "report.html"
    if out.is_dir():
        out /= "report.html"
    # A slip of the hand must not replace a recording, or one of the session's own files.
    if out.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{out} is not the name of a web page. Give --out a name that ends in .html.")
    write(session_report(summarise_session(whole_room(recorded))), out)
    results.print(str(out), soft_wrap=True)
