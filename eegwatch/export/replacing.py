"""Which signal files an export may replace: only earlier exports."""

import re
from pathlib import Path

from streamer.atomic_write import check_writable
from streamer.errors import InputError
from streamer.readers.edf.header import read_header
from streamer.readers.formats import holds_samples
from streamer.readers.xdf import encoding

SIGNAL_SUFFIXES = ".edf", ".bdf", ".xdf"
# Up to 0.2, the header of a simulated session's export had this in place of eegwatch's name.
_OLDER_SIMULATED = re.compile(rb".{88}Startdate \d\d-[A-Z]{3}-\d{4} X X simulated *", re.DOTALL)


def check_signal_path(path: Path) -> None:
    """Refuse a path that cannot be written, or that holds a recording other than an earlier export."""
    check_writable(path)
    if holds_samples(path) and not _is_export(path):
        raise InputError(
            f"{path} exists, and `export` did not write it, so it may be someone's recording. "
            "Choose another --out."
        )


def _is_export(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            if path.suffix.lower() != ".xdf":
                return bool(_OLDER_SIMULATED.fullmatch(file.read(168))) or read_header(path).is_export
            # Other recorders give the first chunk's length in one byte, where eegwatch takes four.
            # A session's own streams.xdf opens as an export does, but has no footers.
            is_ours = file.read(len(encoding.OPENING)) == encoding.OPENING
            return is_ours and any(tag == encoding.FOOTER for tag, *_ in encoding.chunks(file))
    except (InputError, OSError):
        return False
