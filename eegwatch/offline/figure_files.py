"""A report's figures as files of their own: each as SVG, with its numbers as a table."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import pyarrow as pa

from eegwatch.offline.tables import write_table
from streamer.atomic_write import atomic_write

FIGURES = "figures"
CONTENTS = "contents.txt"
"""It lists what was written, so that the next report removes those files and no others."""


@contextmanager
def saving_figures(out: Path) -> Iterator[None]:
    """Save the figures that are drawn meanwhile, in place of those of an earlier report in ``out``."""
    from dashboard.reports.figures import collect_figures

    with collect_figures() as kept:
        yield
    folder, written = out / FIGURES, list[str]()
    for each in kept:
        stem = re.sub(r"[^\w-]+", "_", each.name.lower())[:80]
        while f"{stem}.svg" in written:
            stem += "_"
        with atomic_write(folder / f"{stem}.svg") as draft:
            draft.write_bytes(each.svg)
        keys = dict.fromkeys(key for row in each.rows for key in row)
        columns = {key: pa.array([row.get(key) for row in each.rows], from_pandas=True) for key in keys}
        write_table(folder / f"{stem}.tsv", [pa.table(columns)] if columns else [])
        written += [f"{stem}.svg", f"{stem}.tsv"][: 1 + bool(columns)]
    contents = folder / CONTENTS
    earlier = set(contents.read_text("utf-8", "replace").splitlines()) if contents.exists() else set()
    with atomic_write(contents) as draft:
        draft.write_text("".join(f"{name}\n" for name in written), "utf-8")
    for path in folder.iterdir():
        if path.name in earlier and path.name not in written:
            path.unlink()
