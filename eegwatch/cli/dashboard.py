"""``eegwatch dashboard``: the web page alone."""

from typing import Annotated

from typer import Option

from eegwatch.cli import live_options, options


def dashboard(
    classifiers: Annotated[
        list[str] | None,
        Option(
            "--classifier",
            metavar="ADDRESS",
            help=f"Where `classify` publishes. Give one per source. Default: {options.VERDICTS_ADDRESS}.",
        ),
    ] = None,
    host: live_options.Host = "127.0.0.1",
    port: live_options.Port = None,
    token: Annotated[
        str | None,
        Option(
            "--token",
            metavar="TEXT",
            envvar="EEGWATCH_TOKEN",
            help="The token that viewers need. Default: EEGWATCH_TOKEN if it is set, or else a new one.",
        ),
    ] = None,
    keys: options.KeyFile = None,
    lan: options.Lan = False,
) -> None:
    """Serve the dashboard for one or more `classify` commands that are running."""
    from dashboard.server.service import serve
    from eegwatch.cli.output import messages
    from eegwatch.offline.stored_past import live_past

    addresses = classifiers or [options.VERDICTS_ADDRESS]
    serve(
        addresses,
        host=host,
        port=port,
        keys=options.keys(keys),
        token=token,
        lan=lan,
        open_pasts=[live_past] * len(addresses),
        on_ready=lambda url: messages.print(f"Dashboard: {url}"),
    )
