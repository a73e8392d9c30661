"""``eegwatch bench kernels``"""

from typing import TYPE_CHECKING, Annotated

from typer import Exit, Option

from eegwatch.cli import options
from streamer.errors import how_to_install

if TYPE_CHECKING:
    from eegwatch.bench.kernels import KernelComparison


def bench_kernels(
    row: Annotated[
        list[str] | None,
        Option("--row", metavar="NAME", help="Time only this row of the table. May be repeated."),
    ] = None,
    rounds: Annotated[int, Option("--rounds", min=1, metavar="N", help="How often to time each side.")] = 5,
    json: options.Json = False,
) -> None:
    """Time each calculation against another library, its peer, after checking that their results agree."""
    from eegwatch.bench import kernels
    from eegwatch.cli import output

    rows = kernels.choose([name.strip() for names in row or () for name in names.split(",")])
    with output.progress() as report:
        comparison = kernels.compare(rows, rounds, report)
    if json:
        output.print_json(comparison)
    elif comparison.rows:
        _print_table(comparison)
    for omission in (*comparison.missing, *comparison.disagreed):
        output.messages.print(f"{omission.name} was not timed: {omission.peer} {omission.reason}.")
    if comparison.missing:
        output.messages.print(f"Some of the other libraries are not installed. {how_to_install('bench')}")
    if comparison.disagreed:
        raise Exit(1)


def _print_table(comparison: "KernelComparison") -> None:
    from rich.table import Column, Table

    from eegwatch.cli import output

    figures = (Column(title, justify="right", no_wrap=True) for title in ("ours, ms", "peer, ms", "ratio"))
    table = Table(Column("row", no_wrap=True), "work", "peer", *figures, box=None, pad_edge=False)
    for row in comparison.rows:
        times = (f"{ms:,.0f}" if ms >= 100 else f"{ms:.3g}" for ms in (row.ours_ms, row.peer_ms))
        low, high = (f"{x:,.0f}" if x >= 10 else f"{x:.2g}" for x in (row.ratio_low, row.ratio_high))
        ratio = f"{low}x" if low == high else f"{low}-{high}x"
        table.add_row(row.name, row.work, f"{row.peer} {row.peer_version}", *times, ratio)
    output.results.print(table)
    output.results.print(
        "\nSimulated EEG, 19 channels at 250 Hz unless stated, on one thread. Times are medians of "
        "alternating rounds. Ratios are the range of those rounds and differ between machines, so quote the "
        "low end. Below 1, the peer is faster."
    )
    output.results.print(str(comparison.hardware))
