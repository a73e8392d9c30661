"""Prints the latency and kernel tables of docs/performance.md, in Markdown.

python -m benchmarks.tables latency [options of `eegwatch bench latency`]
python -m benchmarks.tables kernels [options of `eegwatch bench kernels`]
"""

import subprocess
import sys

import msgspec
from msgspec.structs import astuple

from dashboard.reports.latency_result import Latency
from eegwatch.bench.kernels import KernelComparison
from tests.system.commands import EEGWATCH


def latency(printed):
    result = msgspec.json.decode(printed, type=Latency)
    print(result.in_words(), result.headline(), result.window_counts(), *result.warnings, sep="\n")
    yield "ms", "p50", "p95", "p99", "max"
    for name, spread in result.rows():
        yield name, *("" if ms is None else f"{ms:.1f}" for ms in astuple(spread))


def kernels(printed):
    yield "row", "work", "peer", "ours, ms", "peer, ms", "ratio"
    for row in msgspec.json.decode(printed, type=KernelComparison).rows:
        times = (f"{ms:,.0f}" if ms >= 100 else f"{ms:.3g}" for ms in (row.ours_ms, row.peer_ms))
        ratios = (f"{x:,.0f}" if x >= 10 else f"{x:.2g}" for x in (row.ratio_low, row.ratio_high))
        yield (
            f"`{row.name}`",
            row.work,
            f"{row.peer} {row.peer_version}",
            *times,
            " to ".join(dict.fromkeys(ratios)),
        )


if __name__ == "__main__":
    table = {"latency": latency, "kernels": kernels}[sys.argv[1]]
    heading, *rows = table(subprocess.check_output([EEGWATCH, "bench", *sys.argv[1:], "--json"]))
    print()
    for cells in heading, ["---"] * len(heading), *rows:
        print(f"| {' | '.join(cells)} |")
