"""``eegwatch run`` and ``eegwatch demo``."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, Literal

from msgspec.structs import replace
from typer import Argument, BadParameter, Context, Option

from eegwatch.cli import live_options, options
from eegwatch.cli.option_groups import OptionGroup
from streamer.errors import InputError

SESSIONS = Path("eegwatch-sessions")
MAX_ROOMS = 32
"""Each room is three processes, so a wildcard that matches a whole cohort would use up the memory."""


def _read_protocol(context: Context, name: str | None) -> str | None:
    if name is not None:
        from eegwatch.cli.protocol_file import option_defaults

        context.default_map = option_defaults(name, context)
    return name


def _run_starter(
    *,
    model: live_options.Model = None,
    speed: options.Speed = 1.0,
    port: live_options.Port = None,
    host: live_options.Host = "127.0.0.1",
    out: Annotated[
        Path | None,
        Option(metavar="DIR", help=f"Record each session in a new folder here. Default: {SESSIONS}."),
    ] = None,
    headless: Annotated[
        bool, Option("--headless", help="Run without the dashboard, and exit when the source ends.")
    ] = False,
    no_browser: live_options.NoBrowser = False,
    as_json: options.Json = False,
    lan: options.Lan = False,
    lsl_out: options.LslOut = False,
    error_rate: options.OptionalErrorRate = None,
    markers: live_options.Markers = None,
    record: Annotated[
        list[str] | None,
        Option(
            metavar="NAME",
            help="Also record this LSL stream unchanged, by name or source id. May be repeated.",
        ),
    ] = None,
    protocol: Annotated[
        str | None,
        Option(
            metavar="FILE|resting",
            is_eager=True,
            callback=_read_protocol,
            help="A TOML file with your lab's usual options and the blocks to record, or the shipped one.",
        ),
    ] = None,
    monitoring: options.FeatureOptions,
    lsl_feature: live_options.LslFeatures = None,
    feedback: live_options.Feedback = None,
    show_probability: options.ShowProbability = False,
) -> Callable[..., None]:
    """Return the function that starts a run, given the sources and settings that differ between commands."""

    def start_run(subject: str, teach: str | None, **settings: Any) -> None:
        from eegwatch.cli.protocol_file import read_protocol
        from eegwatch.cli.queued_output import queued_output
        from eegwatch.cli.terminal import Terminal
        from eegwatch.live.plan import Plan
        from eegwatch.live.supervisor import Supervisor
        from eegwatch.session.writer import check_destination
        from processor.intake.controls import subject_code

        if out is not None:
            check_destination(out)
        steps, taught = read_protocol(protocol), live_options.taught_names(teach, model)
        plan = Plan(
            subject=subject_code(subject),
            model=live_options.model_path(model),
            no_model=live_options.declines_model(model) or bool(taught),
            error_rate=error_rate,
            speed=speed,
            out=out or SESSIONS,
            dashboard=not headless,
            stay=not headless,
            host=host,
            port=port,
            lan=lan,
            lsl_out=lsl_out or bool(lsl_feature),
            lsl_features=tuple(lsl_feature or ()),
            feedback=tuple(feedback or ()),
            monitoring=replace(monitoring, teach=taught),
            markers=tuple(markers or ()),
            record=tuple(record or ()),
            protocol=steps.blocks,
            automatic=steps.automatic,
            **settings,
        )
        terminal = Terminal(as_json=as_json, browser=not no_browser, show_p=show_probability)
        supervisor = Supervisor(plan, terminal)
        with queued_output(lambda: supervisor.stopping), terminal:
            supervisor.run()

    return start_run


RunStarter = Annotated[Callable[..., None], OptionGroup(_run_starter)]


def run(
    *,
    files: Annotated[
        list[Path] | None, Argument(metavar="[FILE]...", help="Recordings or sessions to replay.")
    ] = None,
    stream: Annotated[
        list[str] | None,
        Option(metavar="NAME", help="An LSL stream, or a stream of an XDF file. May be repeated."),
    ] = None,
    source_id: Annotated[
        list[str] | None, Option(metavar="ID", help="An LSL stream by its source id. May be repeated.")
    ] = None,
    subject: Annotated[
        str,
        Option(
            metavar="CODE", help="The first subject's code. For later ones, press New subject on the page."
        ),
    ] = "",
    start: live_options.Start = 0.0,
    duration: options.Duration = None,
    loop: options.Loop = False,
    wait: Annotated[
        float,
        Option(
            metavar="S",
            callback=options.positive,
            help="Seconds to look for a stream and, with --headless, to wait for a silent one.",
        ),
    ] = 20.0,
    overrides: options.StreamOverrides,
    interpolate: options.Interpolate = False,
    vouch: options.Vouch = False,
    teach: live_options.Teach = None,
    start_run: RunStarter,
) -> None:
    """Monitor LSL streams or replayed recordings live, with or without a model, and record the sessions.

    --window, --hop, --family and --pairwise set the features that are computed on the source's own
    channels. They do not change a model's features.
    """
    from eegwatch.live.stage_messages import File
    from eegwatch.offline.xdf_stream import names_stream_of
    from processor.inlet.query import StreamQuery

    names, ids = stream or [], source_id or []
    if files and len(names) == 1 and names_stream_of(files, names[0], overrides):
        overrides, names = replace(overrides, stream=names[0]), []
    if len(names) == len(ids) == 1:
        streams = [StreamQuery(name=names[0], source_id=ids[0])]
    else:
        streams = [StreamQuery(name=name) for name in names] + [StreamQuery(source_id=each) for each in ids]
    if not files and not streams:
        raise InputError("Name a recording, or a stream with --stream NAME. `eegwatch demo` needs neither.")
    if (rooms := len(files or ()) + len(streams)) > MAX_ROOMS:
        raise InputError(
            f"There are {rooms} sources, and the limit is {MAX_ROOMS} rooms at once. Name fewer, or go "
            "through recordings with `eegwatch review FOLDER` or `eegwatch predict`."
        )
    if start and not files:
        raise InputError("--start skips the beginning of a file, and cannot apply to a stream. Leave it out.")
    if subject and rooms > 1:
        raise InputError(
            "--subject names one person, and there are several sources. Run each on its own, "
            "or leave it out and give the codes with New subject on the page."
        )
    start_run(
        subject,
        teach,
        sources=(*(File.at(file, overrides) for file in files or ()), *streams),
        overrides=overrides,
        interpolate=interpolate,
        vouched=vouch,
        loop=loop,
        start_s=start,
        duration_s=duration,
        wait_s=wait,
    )


def _simulated_group(name: str) -> str:
    if name not in ("healthy", "schizophrenia"):
        raise BadParameter(f"{name!r} is not healthy or schizophrenia. Give a subject's code with --code.")
    return name


def demo(
    *,
    subject: Annotated[
        Literal["healthy", "schizophrenia"],
        Option(metavar="healthy|schizophrenia", parser=_simulated_group, help="The group to simulate."),
    ] = "schizophrenia",
    code: Annotated[str, Option("--code", metavar="CODE", help="The simulated subject's code.")] = "",
    seed: Annotated[int, Option(min=0, rich_help_panel="Source", help="Each seed gives another signal.")] = 0,
    blinks: Annotated[bool, Option("--blinks", help="Add Fp1 and Fp2, and let the subject blink.")] = False,
    eyes: Annotated[
        bool, Option("--eyes", help="Let the subject open and close their eyes every 20 s, with markers.")
    ] = False,
    teach: live_options.Teach = None,
    duration: options.Duration = None,
    start_run: RunStarter,
) -> None:
    """Show a live run on a simulated subject. It needs no data and no network.

    It lasts 120 s unless --duration is given. --teach "eyes open,eyes closed" implies --eyes, and 240 s.
    """
    from eegwatch.live.stage_messages import Simulation

    source = Simulation(subject, seed, blinks, eyes or bool(teach))
    start_run(code, teach, sources=(source,), duration_s=duration or (240.0 if teach else 120.0))
