"""Tell from a path which format it is in, and which of a recording's files stands for it."""

import re
from pathlib import Path

from streamer.errors import InputError, printable
from streamer.readers.text import open_text

READERS = {
    **dict.fromkeys((".edf", ".bdf"), "edf"),
    **dict.fromkeys((".vhdr", ".ahdr"), "vendors.brainvision"),
    ".set": "vendors.eeglab",
    ".cnt": "vendors.cnt",
    **dict.fromkeys((".mff", ".raw"), "vendors.egi"),
    ".lay": "vendors.persyst",
    **dict.fromkeys((".fif", ".fif.gz", ".gdf", ".eeg", ".cdt", ".dat", ".data"), "vendors.simple"),
    **dict.fromkeys((".nedf", ".nxe"), "vendors.simple"),
    ".xdf": "xdf",
    **dict.fromkeys((".csv", ".tsv", ".txt"), "table"),
    ".eea": "eea",
}
"""The module that reads each suffix. It has ``read(path, overrides) -> Signals``."""

# A recording's other files, and the suffixes of the one that stands for it. "" takes their own suffix off.
_PARTS = {
    ".eeg": (".vhdr", ".ahdr"),
    ".dat": (".vhdr", ".lay"),
    ".vmrk": (".vhdr",),
    ".amrk": (".ahdr",),
    ".fdt": (".set",),
    ".head": (".data",),
    ".seg": (".cnt", ".vhdr"),
    ".evt": (".cnt",),
    **dict.fromkeys((".21e", ".pnt", ".log"), (".eeg",)),
    **dict.fromkeys((".dap", ".rs3", ".cef", ".ceo", ".dpa", ".dpo"), ("", ".dat")),
}
_NOT_READ = {
    ".trc": "Micromed",
    ".e": "Nicolet Nervus",
    ".erd": "Natus",
    ".nwb": "Neurodata Without Borders",
    ".mefd": "MEF",
    ".mat": "MATLAB",
    ".npy": "NumPy",
    ".npz": "NumPy",
    ".h5": "HDF5",
    ".hdf5": "HDF5",
    ".rec": "an older EDF suffix",
    ".easy": "Neuroelectrics text",
    ".poly5": "TMSi",
    ".acq": "BIOPAC",
    ".smr": "Spike2",
    ".ebs": "EBS",
    ".ov": "OpenViBE",
    ".avg": "Neuroscan averages",
    ".asc": "exported text",
    ".xlsx": "Excel",
    **dict.fromkeys((".xdfz", ".xdf.gz", ".edf.gz", ".bdf.gz", ".csv.gz", ".zip"), "compressed"),
}
_SIDE_FILE = re.compile(
    r"[.~].*"
    r"|(cohort|participants|manifest|(.*_)?(channels|electrodes|events|scans|sessions))\.[ct]sv"
    r"|.*[-_](ave|cov|eve|fwd|ica|inv|proj|trans|(raw|eeg|meg)-\d+)\.fif(\.gz)?"
    r"|(.*\.)?marks\.[ct]sv"
    r"|.*-hypnogram\.edf"
)
EPOCHS = re.compile(r".*[-_]epo\.fif(\.gz)?")
# A column that tables about recordings have, and tables of samples do not.
_ABOUT_RECORDINGS = re.compile(
    r'(^|[\t;,])"?(file(name)?|path|source|participant_id|onset)"?([\t;,]|$)', re.M
)
_FILE_AND_SUBJECT = re.compile(r'"?(file"?[\t;,]"?subject|subject"?[\t;,]"?file)"?\s*')
# A shorter table has too few samples to be a recording.
_SHORTEST_TABLE_BYTES = 512
_ROWS_OF_NUMBERS = re.compile(r'(^[-+ \t"]*\d[-+\d.,;:e \t|"]*\n){3}', re.M)


def reader_of(path: Path) -> str:
    """Return the module that reads a recording's main file, or say why none does."""
    suffix = _suffix(path, READERS)
    if suffix is None:
        raise InputError(_not_read(path))
    if reason := _mismatch(path, suffix):
        raise InputError(reason)
    if READERS[suffix] == "table" and _describes_recordings(path):
        raise InputError(f"{path.name} lists files or events, not samples. Name a recording.")
    return READERS[suffix]


def main_file(path: Path) -> Path:
    """Return the file that stands for the recording that ``path`` is a part of."""
    if path.parent.suffix.lower() == ".mff" and path.suffix.lower() in (".bin", ".xml"):
        return path.parent
    suffixes = _PARTS.get(path.suffix.lower(), ())
    siblings = (sibling(path, suffix) for suffix in suffixes)
    return next((file for file in siblings if file and _suffix(file, READERS)), path)


def sibling(path: Path, suffix: str) -> Path | None:
    """Return the file beside ``path`` that has its name and this suffix, in either case."""
    return next(filter(Path.is_file, (path.with_suffix(suffix), path.with_suffix(suffix.upper()))), None)


def is_recording(path: Path) -> bool:
    """Tell a folder's recordings from its side files, tables and notes. EGI's ``.mff`` folder is one.

    The name decides, and for text the first lines. A damaged recording counts, so that it gets reported.
    """
    return not (_is_part(path) or EPOCHS.fullmatch(path.name.lower())) and _has_readable_format(path)


def holds_samples(path: Path) -> bool:
    """Tell whether a file may be a recording or a part of one, even if damaged or named as a side file."""
    least = _SHORTEST_TABLE_BYTES if READERS.get(path.suffix.lower()) == "table" else 1
    return path.is_file() and path.stat().st_size >= least and _has_readable_format(main_file(path))


def why_left_out(path: Path) -> str | None:
    """Say why a folder's file is left out, if it may hold EEG. None for recordings, side files and notes."""
    if _is_part(path) or is_recording(path):
        return None
    suffix = path.suffix.lower()
    if _suffix(path, _NOT_READ):
        reason = _not_read(path)
    elif path.is_dir():
        return None
    elif suffix == ".txt" and _ROWS_OF_NUMBERS.search(_opening(path)):
        reason = f"{path.name} is text with rows of numbers. If they are samples, give it the suffix .csv."
    elif suffix in (".raw", ".dat", ".data"):
        reason = _mismatch(path, suffix) or ""
    elif suffix == ".fdt":
        reason = f"{path.name} holds EEGLAB samples, and no .set of its name lies beside it."
    elif EPOCHS.fullmatch(path.name.lower()):
        reason = str(cut_into_epochs(path))
    else:
        return None
    return printable(reason)


def cut_into_epochs(path: Path) -> InputError:
    return InputError(
        f"{path.name} holds epochs, not a continuous recording. Use the file that they were cut from."
    )


def _has_readable_format(path: Path) -> bool:
    suffix = _suffix(path, READERS)
    if suffix is None:
        return False
    if path.is_dir():
        return suffix == ".mff"
    if suffix == ".txt":
        return re.search("%(openbci|obci)", _opening(path)) is not None
    if suffix in (".raw", ".dat", ".data"):
        return _mismatch(path, suffix) is None
    return READERS[suffix] != "table" or not _describes_recordings(path)


def _is_part(path: Path) -> bool:
    return bool(_SIDE_FILE.fullmatch(path.name.lower())) or main_file(path) != path


def _suffix(path: Path, known: dict[str, str]) -> str | None:
    return next((suffix for suffix in known if path.name.lower().endswith(suffix)), None)


def _not_read(path: Path) -> str:
    kind = _NOT_READ.get(_suffix(path, _NOT_READ) or "")
    if path.suffix.lower() == ".model":
        return f"{path.name} is a model, not a recording. Name a recording, and give the model with --model."
    if kind == "compressed":
        return f"{path.name} is compressed. Unpack it first."
    if kind:
        return f"{path.name} is in a format that eegwatch does not read ({kind}). Export it as EDF."
    if mains := [suffix for suffix in _PARTS.get(path.suffix.lower(), ()) if suffix]:
        return (
            f"{path.name} is one part of a recording, whose {mains[0]} file is not beside it. Put both in "
            "one folder, and open that file."
        )
    return f"{path.name} is not in a format that eegwatch reads ({', '.join(READERS)}). Export it as EDF."


def _mismatch(path: Path, suffix: str) -> str | None:
    """Say why a file is not in the format that its suffix, which many programs use, is read as."""
    if suffix == ".eeg" and not re.match(rb"[A-Z]{2,3}-\d+\w* +V\d", _first_bytes(path)):
        return f"{path.name} is not a Nihon Kohden file. If it is BrainVision data, open its .vhdr file."
    if suffix == ".raw" and not re.match(rb"\0\0\0[\2-\7]", _first_bytes(path)):
        return f"{path.name} does not begin as EGI's raw files do. Export it as EDF."
    if suffix == ".data" and not sibling(path, ".head"):
        return f"{path.name} needs its Nicolet .head file. Put that in the same folder, or export it as EDF."
    if suffix == ".dat" and not sibling(path, ".dap"):
        return (
            f"{path.name} has no header beside it: .dap for Curry, .lay for Persyst or .vhdr for "
            "BrainVision. Put the header in the same folder, or export it as EDF."
        )
    return None


def _describes_recordings(path: Path) -> bool:
    """Look for a telling column in a table's first line, unless that is a setting such as "File,a.edf"."""
    first = _opening(path).partition("\n")[0]
    if _FILE_AND_SUBJECT.fullmatch(first):
        return True
    return len(re.findall(r"[^\t;,]+", first)) > 2 and _ABOUT_RECORDINGS.search(first) is not None


def _first_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(16)
    except OSError:
        return b""


def _opening(path: Path) -> str:
    try:
        with open_text(path) as file:
            return file.read(4096).lower()
    except (OSError, InputError):
        return ""
