"""``eegwatch bench latency``."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from msgspec.structs import astuple
from typer import Option

from eegwatch.cli import options
from streamer.errors import InputError

if TYPE_CHECKING:
    from dashboard.reports.latency_result import Latency


def bench_latency(
    channels: Annotated[
        int | None, Option(min=1, max=128, metavar="N", help="Channels to simulate. Default: 19.")
    ] = None,
    sfreq: Annotated[
        float | None, Option(min=16, max=5000, metavar="HZ", help="The rate to simulate. Default: 250.")
    ] = None,
    window: options.Window = None,
    hop: options.Hop = None,
    family: options.Families = None,
    artifacts: Annotated[
        str | None, Option(metavar="atar|ica|wica", help="Also remove artifacts, by this method.")
    ] = None,
    model: Annotated[
        Path | None, Option(metavar="FILE", help="Time this model, in place of --family.")
    ] = None,
    stream: Annotated[
        str | None, Option(metavar="NAME", help="Time this LSL stream, with --model or the shipped model.")
    ] = None,
    duration: Annotated[
        float | None,
        Option(
            metavar="S",
            callback=options.positive,
            help="Seconds of signal after the first window. Default: enough for a 99th percentile, "
            "or 60 with --stream or --speed.",
        ),
    ] = None,
    speed: Annotated[
        float | None,
        Option(
            metavar="X",
            callback=options.positive,
            help="Play X times as fast. Default: up to 5 on a fast machine, or 1 with --duration.",
        ),
    ] = None,
    threads: Annotated[
        int | None, Option(min=1, help="Feature families to compute at a time. Default: as `run` does.")
    ] = None,
    sweep: Annotated[
        bool, Option("--sweep", help="Also time other channel counts, rates and windows.")
    ] = False,
    no_step: Annotated[
        bool, Option("--no-step", help="Skip the extra run that times the response to sudden alpha.")
    ] = False,
    out: Annotated[Path | None, Option(metavar="FILE.html", help="Write a report with plots.")] = None,
    compare: Annotated[
        tuple[Path, Path] | None,
        Option(metavar="A.json B.json", help="Compare two saved results of --json, and measure nothing."),
    ] = None,
    as_json: options.Json = False,
    lan: options.Lan = False,
) -> None:
    """Measure the delay from signal to dashboard in a real run, including the delay of the filters.

    It times the shipped model. With --channels, --sfreq, --window, --hop, --family, --artifacts or --sweep,
    and no --model, it times all the chosen features at the stream's own rate instead.
    """
    shaped = sweep or family or artifacts or window or hop
    if compare:
        if shaped or channels or sfreq or model or stream or duration or speed or threads or out or no_step:
            raise InputError("--compare reads two finished results, so it takes no other option but --json.")
        _print_comparison(*compare, as_json=as_json)
        return

    from classifier.model.file import SHIPPED
    from eegwatch.bench.latency.measure import measure
    from eegwatch.bench.latency.workload import Workload
    from eegwatch.cli import output
    from eegwatch.live.plan import Plan
    from processor.inlet.query import StreamQuery
    from streamer.atomic_write import check_writable

    if (stream or model) and shaped:
        raise InputError(
            "With --stream or --model, the model says what to compute. "
            "Leave out --window, --hop, --family, --artifacts and --sweep."
        )
    if out:
        out = out if out.suffix.lower() in (".html", ".htm") else out / "latency.html"
        check_writable(out)
    workload = Workload(
        channels=channels or 19,
        sfreq=sfreq or 250.0,
        window_s=window,
        hop_s=hop,
        families=tuple(family or ()),
        artifacts=artifacts,
        model=model or (None if shaped or channels or sfreq else SHIPPED),
    )
    sources = (StreamQuery(name=stream),) if stream else ()
    plan = Plan(sources=sources, duration_s=duration, threads=threads, lan=lan)
    with output.progress() as report, output.compiling_notice():
        result, stages_ms = measure(workload, plan, report, sweep=sweep, speed=speed, step=not no_step)
    if as_json:
        output.print_json(result)
    else:
        _print(result)
    if out:
        from dashboard.reports import latency, page

        page.write(latency.latency_report(result, stages_ms), out)
        output.messages.print(f"Wrote {out}")


def _print(result: "Latency") -> None:
    from eegwatch.cli import output

    step = [result.step_response.in_words(result.load.window_s)] if result.step_response else []
    output.results.print(result.headline(), *step, "", result.in_words(), result.hardware, "", sep="\n")
    _show(("ms", "p50", "p95", "p99", "max"), [(name, *astuple(spread)) for name, spread in result.rows()], 2)
    usages = [(name, *astuple(usage)) for name, usage in result.processes.items()]
    _show(("process", "CPU, %", "peak MB", "growth, %"), usages, 1)
    for field, runs in result.sweep.items():
        rows = [
            (f"{getattr(r.load, field):g}", r.total.p50_ms, r.total.max_ms, "yes" if r.keeps_up else "no")
            for r in runs
        ]
        _show((field, "total p50, ms", "max, ms", "keeps up"), list(rows), 1)
    arrival = [result.arrival.in_words()] if result.arrival else []
    output.results.print(*arrival, result.window_counts(), *result.warnings, result.answer, sep="\n")


def _print_comparison(first: Path, second: Path, *, as_json: bool) -> None:
    from eegwatch.bench.latency.comparison import compare_latency
    from eegwatch.cli import output

    comparison = compare_latency(first, second)
    if as_json:
        output.print_json(comparison)
        return
    output.results.print(
        f"A, {first.name}: {comparison.a}", f"B, {second.name}: {comparison.b}", "", sep="\n"
    )
    _show(("", "A", "B", "B / A"), [astuple(figure) for figure in comparison.figures], 2)
    if not comparison.same_load:
        output.results.print(
            "The two runs differ in signal or settings, so the ratios do not compare the machines alone."
        )


def _show(headings: tuple[str, ...], rows: list[tuple[str | float | None, ...]], decimals: int) -> None:
    from rich.table import Column, Table

    from eegwatch.cli import output

    table = Table(headings[0], *(Column(h, justify="right") for h in headings[1:]), box=None, pad_edge=False)
    for row in rows:
        table.add_row(
            *("-" if v is None else f"{v:.{decimals}f}" if isinstance(v, float) else str(v) for v in row)
        )
    output.results.print(table, "")
