"""``eegwatch run`` and ``eegwatch demo``."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, Literal

from msgspec.structs import replace
from typer import Argument, Context, Option

from eegwatch.cli import live_options, options
from eegwatch.cli.option_groups import OptionGroup
from streamer.errors import InputError

SESSIONS = Path("eegwatch-sessions")
MAX_ROOMS = 32
"""Each is three processes, so a wildcard that matches a whole cohort would use up the memory."""

Port = Annotated[
    int | None, Option(min=0, max=65535, help="The dashboard's port. Default: 8050, or a free one.")
]
Host = Annotated[
    str, Option(help="The dashboard's address. Any but loopback needs the token that is printed.")
]
NoBrowser = Annotated[bool, Option("--no-browser", help="Serve the dashboard without opening it.")]


def _read_protocol(context: Context, name: str | None) -> str | None:
    if name is not None:
        from eegwatch.cli.protocol_file import option_defaults

        context.default_map = option_defaults(name, context)
    return name


def _run_starter(
    *,
    model: live_options.Model = None,
    speed: options.Speed = 1.0,
    port: Port = None,
    host: Host = "127.0.0.1",
    out: Annotated[
        Path | None,
        Option(metavar="DIR", help=f"Record each session in a new folder here. Default: {SESSIONS}."),
    ] = None,
    headless: Annotated[
        bool, Option("--headless", help="No dashboard. Exit at the end of the source.")
    ] = False,
    no_browser: NoBrowser = False,
    as_json: options.Json = False,
    lan: options.Lan = False,
    lsl_out: options.LslOut = False,
    error_rate: options.OptionalErrorRate = None,
    markers: live_options.Markers = None,
    record: Annotated[
        list[str] | None,
        Option(
            metavar="NAME", help="Also keep this LSL stream as it is, by name or source id. May be repeated."
        ),
    ] = None,
    protocol: Annotated[
        str | None,
        Option(
            metavar="FILE|resting",
            is_eager=True,
            callback=_read_protocol,
            help="A TOML file with a lab's standing options and its blocks.",
        ),
    ] = None,
    monitoring: options.FeatureOptions,
    lsl_feature: live_options.LslFeatures = None,
    feedback: live_options.Feedback = None,
    show_probability: options.ShowProbability = False,
) -> Callable[..., None]:
    """Return what carries out a plan, given its sources and the settings that differ between the commands."""

    def start_run(subject: str, teach: str | None, **settings: Any) -> None:
        from eegwatch.cli.protocol_file import read_protocol
        from eegwatch.cli.queued_output import queued_output
        from eegwatch.cli.terminal import Terminal
        from eegwatch.live.plan import Plan
        from eegwatch.live.supervisor import Supervisor
        from eegwatch.session.writer import check_destination
        from processor.messages import subject_code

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
    files: Annotated[list[Path] | None, Argument(metavar="[FILE]...", help="Recordings or sessions.")] = None,
    stream: Annotated[
        list[str] | None,
        Option(metavar="NAME", help="An LSL stream, or one of an XDF file's. May be repeated."),
    ] = None,
    source_id: Annotated[
        list[str] | None, Option(metavar="ID", help="An LSL stream by its source id. May be repeated.")
    ] = None,
    subject: Annotated[
        str, Option(metavar="CODE", help="The first subject's code. New subject asks for each later one.")
    ] = "",
    start: live_options.Start = 0.0,
    duration: options.Duration = None,
    loop: options.Loop = False,
    wait: Annotated[
        float,
        Option(
            metavar="S",
            callback=options.positive,
            help="How long to look for a stream and, with --headless, to wait for a silent one.",
        ),
    ] = 20.0,
    overrides: options.StreamOverrides,
    interpolate: options.Interpolate = False,
    vouch: options.Vouch = False,
    teach: live_options.Teach = None,
    start_run: RunStarter,
) -> None:
    """Monitor recordings or LSL streams live, with or without a model, and record the sessions.

    --window, --hop, --family and --pairwise set the features on the source's own montage.
    A model keeps its own.
    """
    from eegwatch.live.stage_messages import File
    from eegwatch.offline.xdf_stream import names_stream_of
    from processor.inlet.wanted import Wanted

    names, ids = stream or [], source_id or []
    if files and len(names) == 1 and names_stream_of(files, names[0], overrides):
        overrides, names = replace(overrides, stream=names[0]), []
    if len(names) == len(ids) == 1:
        streams = [Wanted(name=names[0], source_id=ids[0])]
    else:
        streams = [Wanted(name=name) for name in names] + [Wanted(source_id=each) for each in ids]
    if not files and not streams:
        raise InputError("Name a recording, or a stream with --stream NAME. `eegwatch demo` needs neither.")
    if (rooms := len(files or ()) + len(streams)) > MAX_ROOMS:
        raise InputError(
            f"There are {rooms} sources, and the limit is {MAX_ROOMS} rooms at once. Name fewer, or go "
            "through recordings with `eegwatch review FOLDER` or `eegwatch predict`."
        )
    if start and not files:
        raise InputError("--start moves into a file, and a live stream has no later part yet. Leave it out.")
    if subject and rooms > 1:
        raise InputError(
            "--subject names one person, and there are several sources. Run each on its own, "
            "or leave it out and give the codes with New subject."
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


def demo(
    *,
    subject: Annotated[
        Literal["healthy", "schizophrenia"], Option(help="The group to simulate.")
    ] = "schizophrenia",
    code: Annotated[str, Option("--code", metavar="CODE", help="The simulated subject's code.")] = "",
    seed: Annotated[int, Option(min=0, help="Each seed gives another signal.")] = 0,
    blinks: Annotated[bool, Option("--blinks", help="Add Fp1 and Fp2, and let the subject blink.")] = False,
    eyes: Annotated[
        bool, Option("--eyes", help="Let the subject open and close their eyes every 20 s, with markers.")
    ] = False,
    teach: live_options.Teach = None,
    duration: options.Duration = None,
    start_run: RunStarter,
) -> None:
    """Run the whole chain on a simulated subject. Needs no data and no network.

    It lasts 120 s unless --duration is given. --teach "eyes open,eyes closed" implies --eyes, and 240 s.
    """
    from eegwatch.live.stage_messages import Simulation

    source = Simulation(subject, seed, blinks, eyes or bool(teach))
    start_run(code, teach, sources=(source,), duration_s=duration or (240.0 if teach else 120.0))
