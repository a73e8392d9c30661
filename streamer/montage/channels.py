"""Which of a source's channels are EEG, and at which sites they were recorded."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence

from streamer.montage.positions import SITES, position
from streamer.montage.spelling import OLDER
from streamer.source import Channel

TEN_TWENTY = (
    *("Fp1", "Fp2", "F7", "F3", "Fz", "F4", "F8", "T3", "C3", "Cz"),
    *("C4", "T4", "T5", "P3", "Pz", "P4", "T6", "O1", "O2"),
)

ROW_NUMBER = "row number"
"""The type of a table's own index, which takes no number from the unnamed channels after it."""

_SITES = {site.upper(): site for site in SITES} | OLDER
_EARS = {"A1", "A2", "M1", "M2"}
_REFERENCE = re.compile(r"REF\d?|C?LE|RE|LM|LER|C?AR|AVG?|AVE|AVR|AA|A12|GND|G2|0V?|[AM][12](\+?[AM][12])?")
_IMPLANTED = {"seeg", "ecog", "ieeg", "dbs"}
_EEG_TYPES = {"", "eeg", "exg", "signal", "unknown", *_IMPLANTED}
_NOT_EEG = re.compile(
    r"e[ck]g|eog|emg|trigger|(?<![a-z])(exg(?=[1-8]$)|[lr]oc|[hv]eo[lru]?|chin|status|stim?|trg|trigs?|markers?|events?"
    r"|annotations?|resp\w*|temp|erg|ergo|gsr|eda|ppg|plet|pleth|spo2|sao2|acc|accel\w*|gyro\w*|aux|photic"
    r"|battery|counter|impedance|dc(?=\d)|time|timestamps?|index|not used|cq|eq|pow|mot"
    r"|interpolated|quality|audio|sound|mic|microphone|gaze\w*|pupil\w*|eyes?|heart\w*|airflow|hsi"
    r"|samplecounter|packet\w*|photo\w*)(?![a-z])",
    re.IGNORECASE,
)
# What published tables and headbands put beside the EEG, unless the source types such a channel as EEG.
_DERIVED = re.compile(
    r"(?<![a-z])((low|mid|high)?(delta|theta|alpha|beta|gamma)|power|psd|attention|meditation|mellow"
    r"|concentration|blink\w*|jaw\w*|headbandon|signalquality|(\w*label|class|target|subj(ect)?|participant"
    r"|patient|user|trial|session|run|block|condition|group|task|epoch|video|sample|seq(uence)?)(s|id|no)?"
    r"|id|age|sex|gender|diagnosis|state|stage|eyedetection)(?![a-z])|^y$",
    re.IGNORECASE,
)
_GRID = "grid:"
_TWO_NAMES = re.compile(r"(?<![A-Z\d])(?=([A-Z]+\d+)(\s*[-_:/|=,(\[\s]\s*([A-Z]+\d+)[)\]]?))")
_FEWEST_REPEATED = 4


def identify(labels: Sequence[str], types: Sequence[str] | None = None) -> dict[int, Channel]:
    """Return the EEG channels among ``labels``, by their index there.

    Where most channels are named after sites, those with other labels are left out. Otherwise all that
    are not plainly something else are kept. Identifying the resulting names again changes nothing.

    >>> found = identify(["EEG FP1-REF", "T7..", "P7-O1", "ECG"])
    >>> {index: channel.name for index, channel in found.items()}
    {0: 'Fp1', 1: 'T3', 2: 'T5-O1'}
    """
    kinds = [kind.strip().lower() for kind in types or [""] * len(labels)]
    parts = {index: _split(label) for index, label in enumerate(labels) if may_be_eeg(label, kinds[index])}
    grid = _grid_letters([first for first, _ in parts.values()])
    references = Counter(second for first, second in parts.values() if first in _SITES)
    # Fp1-Cz, Fp2-Cz, F7-Cz, ... is a referential montage, although each label looks bipolar.
    shared = next(iter(references)) if len(references) == 1 and references.total() >= 4 else ""
    in_grid = {
        index
        for index, (first, _) in parts.items()
        if (_numbered(first) and first[0] in grid) or kinds[index] in _IMPLANTED
    }
    sites = {
        index: name
        for index, (first, second) in parts.items()
        if index not in in_grid and (name := _derivation(first, second, shared))
    }
    channels: dict[int, Channel] = {}
    taken: set[str] = set()
    for index in sites if 2 * len(sites) > len(parts) else parts:
        label = labels[index].strip()
        name = sites.get(index) or plain_name(label, index - kinds[:index].count(ROW_NUMBER))
        if index in in_grid and parts[index][0] in _SITES:
            name = _GRID + name
        channels[index] = Channel(unique_name(name, taken), label)
    return channels


def may_be_eeg(label: str, stated_type: str) -> bool:
    """Tell whether neither a channel's label nor its type says that it is something else."""
    kind = stated_type.strip().lower()
    return (
        kind in _EEG_TYPES
        and label.strip() != "-"
        and not _NOT_EEG.search(label)
        and (kind == "eeg" or not _DERIVED.search(label))
    )


def pair_in(name: str) -> tuple[str, ...]:
    """Return the two sites of a bipolar channel, or none for any other.

    >>> pair_in("T5-O1"), pair_in("O1-X9"), pair_in("O1")
    (('T5', 'O1'), (), ())
    """
    sites = tuple(name.partition("#")[0].split("-"))
    return sites if len(sites) == 2 and all(site in SITES for site in sites) else ()


def is_between_ears(name: str) -> bool:
    """Tell whether a channel is the difference between two ears or mastoids, and so of no scalp site."""
    return bool(pair_in(name)) and _EARS.issuperset(pair_in(name))


def names_an_electrode(label: str) -> bool:
    """Tell whether a label reads as an electrode's, such as CB1, and not as a spare input's."""
    return re.fullmatch(r"[A-Z]{1,4}(\d{1,3}H?|Z)", _split(label)[0]) is not None


def repeated_sites(labels: Iterable[str]) -> list[str]:
    """Return the sites that several labels name, if they are so many that there must be two caps.

    >>> repeated_sites(f"{site}-{cap}" for cap in (0, 1) for site in ("F3", "F4", "T7", "T8"))
    ['F3', 'F4', 'T3', 'T4']
    """
    words = [re.findall(r"[A-Z\d]+", _one_name(label.upper())) for label in labels]
    # The P1 and P2 of P1_Fz and P2_Fz are people, where they begin every label.
    firsts = {each[0] for each in words if each}
    prefixed = firsts <= {"P1", "P2", "P3", "P4"} and len(words) >= _FEWEST_REPEATED * len(firsts)
    counts = Counter(tuple(_SITES[word] for word in each[prefixed:] if word in _SITES) for each in words)
    repeated = ["-".join(sites) for sites, count in counts.items() if sites and count > 1]
    return repeated if len(repeated) >= max(min(_FEWEST_REPEATED, len(words) // 2), 2) else []


def channel_named(word: str, channels: Sequence[Channel]) -> str | None:
    """Return the channel that a user means, by its name, its label or another spelling of its site.

    >>> channel_named("t7", [Channel("Cz", "Cz"), Channel("T3", "EEG T3-REF")])
    'T3'
    """
    for spelling in word, *(channel.name for channel in identify([word]).values()):
        exact = [c.name for c in channels if c.name == spelling]
        alike = [c.name for c in channels if spelling.lower() in (c.name.lower(), c.label.lower())]
        if found := exact or alike:
            return found[0]
    return None


def unique_name(name: str, taken: set[str]) -> str:
    """Return ``name``, numbered if it is in ``taken``, and add it there."""
    unique, copy = name, 1
    while unique in taken:
        copy += 1
        unique = f"{name}#{copy}"
    taken.add(unique)
    return unique


def _split(label: str) -> tuple[str, str]:
    """Return the electrode and its reference (or ""), in upper case and without decoration."""
    text = (
        re.sub(r"#\d+$|\s*[(\[](\S{0,3}V|a\.?u\.?|raw|counts)[)\]]$", "", label.strip()).upper().strip(". ")
    )
    text = _one_name(re.sub(r"^EEG[\s._:-]*|[\s._:-]+EEG$", "", text))
    first, *rest = re.split(r"[\s.]*[-_:/\u2013][\s.]*|\s+", text, maxsplit=1)
    return first, "".join(rest).strip("()")


def _one_name(text: str) -> str:
    """Keep only the first where a site is given both of its names, as in T7/T3 or T3 (T7)."""
    for found in reversed(list(_TWO_NAMES.finditer(text))):
        first, second = (_SITES.get(name, "") for name in found.group(1, 3))
        if first and found[1] != found[3] and position(first) == position(second):
            text = text[: found.start(2)] + text[found.end(2) :]
    return text


def _derivation(first: str, second: str, shared: str) -> str | None:
    """Return a site's name, "A-B" for a bipolar pair of sites, or None."""
    if first not in _SITES:
        return None
    is_reference = not second or _REFERENCE.fullmatch(second) or (second == shared and second in _SITES)
    if is_reference and not (first in _EARS and second in _EARS):
        return _SITES[first]
    return f"{_SITES[first]}-{_SITES[second]}" if second in _SITES else None


def _numbered(electrode: str) -> bool:
    return re.fullmatch(r"[A-Z]\d+", electrode) is not None


def _grid_letters(electrodes: Sequence[str]) -> set[str]:
    """Return the letters that name a bank of numbered electrodes, as in BioSemi's A1 to D32."""
    numbered = [electrode for electrode in electrodes if _numbered(electrode)]
    strangers = Counter(electrode[0] for electrode in numbered if electrode not in _SITES)
    lettered = any(electrode in _SITES and not _numbered(electrode) for electrode in electrodes)
    if not lettered and 2 * strangers.total() > len(numbered) and strangers.keys() & set("ABCD"):
        return {electrode[0] for electrode in numbered}
    return {letter for letter, count in strangers.items() if count >= 3}


def plain_name(label: str, index: int) -> str:
    """Return a label without the characters that feature names use as separators."""
    return re.sub(r"[/>~\x00-\x1f]", "_", label) or f"ch{index + 1}"
