"""``eegwatch dashboard``: the web page alone."""

from typing import Annotated

from typer import Option

from eegwatch.cli import options


def dashboard(
    classifiers: Annotated[
        list[str] | None,
        Option(
            "--classifier",
            metavar="ADDRESS",
            help=f"A classifier's address. Repeat it for each room. Default: {options.VERDICTS_ADDRESS}.",
        ),
    ] = None,
    host: Annotated[
        str, Option("--host", metavar="ADDRESS", help="Where to listen. Off loopback a token is required.")
    ] = "127.0.0.1",
    port: Annotated[
        int | None, Option("--port", metavar="N", help="The page's port. Default: 8050, or a free one.")
    ] = None,
    token: Annotated[
        str | None,
        Option(
            "--token",
            metavar="TEXT",
            envvar="EEGWATCH_TOKEN",
            help="Require this token, in place of a new one.",
        ),
    ] = None,
    keys: options.KeyFile = None,
    lan: options.Lan = False,
) -> None:
    """Serve the dashboard for classifiers that run elsewhere."""
    from dashboard.server.service import serve
    from eegwatch.cli.output import messages
    from eegwatch.offline.past import live_past

    serve(
        classifiers or [options.VERDICTS_ADDRESS],
        host=host,
        port=port,
        keys=options.keys(keys),
        token=token,
        lan=lan,
        open_pasts=[live_past] * len(classifiers or [None]),
        on_ready=lambda url: messages.print(f"Dashboard: {url}"),
    )
