"""Prints a table in Markdown. The rows mvar, table and same read real EEG, and the rest simulate it.

python -m benchmarks.versus 0c02393
python -m benchmarks.versus --env OTHER/.venv --row hop --row start
"""

import argparse
import sys
import tempfile
import traceback
from pathlib import Path

from benchmarks.versus import archives, compute, feature_rows, results, whole_runs
from benchmarks.versus.sides import Side, install
from eegwatch.bench.hardware import describe

# `first` leads, since it compiles the kernels that the rest then find cached.
ROWS = {
    "first": whole_runs.first_start,
    "delay": whole_runs.delay,
    "latency": whole_runs.latency,
    "hop": compute.hop,
    "threads": compute.threads,
    "lag": compute.lag,
    "mvar": feature_rows.mvar,
    "table": feature_rows.table,
    "features": whole_runs.features,
    "start": whole_runs.start,
    "predict": whole_runs.predict,
    "rooms": whole_runs.rooms,
    "report": archives.report,
    "review": archives.review,
    "same": results.same,
}


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    other = parser.add_mutually_exclusive_group(required=True)
    other.add_argument("commit", nargs="?", help="install this commit in an environment of its own")
    other.add_argument("--env", type=Path, help="use this environment, which has the other version")
    parser.add_argument("--row", action="append", choices=ROWS, help="only this row; may be repeated")
    parser.add_argument("--kernels", type=Path, help="keep both sides' compiled kernels in this folder")
    parser.add_argument("--quick", action="store_true", help="a trial of the rows, too small to quote")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory(prefix="versus-") as name:
        folder = Path(name)
        kernels = (arguments.kernels or folder).absolute()
        env = arguments.env.absolute() if arguments.env else install(arguments.commit, folder)
        sides = Side(env, kernels / "other"), Side(Path(sys.prefix), kernels / "this")
        print(describe(), end="\n\n")
        print(f"| what | {arguments.commit or 'other'} | this version | ratio |\n|---|---|---|---|")
        failed = []
        for row in (row for row in ROWS if row in (arguments.row or ROWS)):
            (work := folder / row).mkdir()
            try:
                for cells in ROWS[row](sides, work, arguments.quick):
                    print(f"| {' | '.join(cells)} |", flush=True)
            except Exception:
                traceback.print_exc()
                failed.append(row)
    if failed:
        sys.exit(f"These rows failed, as shown above: {', '.join(failed)}")


main()
