"""``eegwatch review``."""

from pathlib import Path
from typing import Annotated

from typer import Argument

from eegwatch.cli import live_options, options


def review(
    *,
    path: Annotated[Path, Argument(metavar="PATH", help="A recording, a session, or a folder of them.")],
    model: live_options.Model = None,
    port: live_options.Port = None,
    host: live_options.Host = "127.0.0.1",
    no_browser: live_options.NoBrowser = False,
    overrides: options.FileOverrides,
    interpolate: options.Interpolate = False,
    vouch: options.Vouch = False,
    error_rate: options.OptionalErrorRate = None,
    monitoring: options.FeatureOptions,
) -> None:
    """Open a recording, a session or a folder of them in the browser, without streaming.

    A session shows the results that it showed live, unless --model, --error-rate, --interpolate or --vouch
    is given. What you mark is saved in a separate table, and the recordings are never changed.
    """
    from classifier.model.file import load_model
    from eegwatch.cli.browser import open_page
    from eegwatch.cli.output import messages
    from eegwatch.live.stage_messages import File, ReviewSettings
    from eegwatch.review.server import serve_review
    from streamer.source import Overrides

    if named := live_options.model_path(model):
        load_model(named)
    settings = ReviewSettings(
        model=File.at(named, Overrides()) if named else None,
        no_model=live_options.declines_model(model),
        error_rate=error_rate,
        interpolate=interpolate,
        vouched=vouch,
        monitoring=monitoring,
    )

    def ready(url: str) -> None:
        messages.print(f"Dashboard: {url}\nIt stays up until Ctrl-C.")
        if not no_browser:
            open_page(url)

    serve_review(path, settings, overrides, host=host, port=port, say=messages.print, on_ready=ready)
