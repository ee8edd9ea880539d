"""Which files are recordings, and of what format. Importing this loads no numpy."""

import re
from pathlib import Path

EDF, AUDIO = "EDF", "audio"
BRAINVISION, EEGLAB, FIF = "BrainVision", "EEGLAB", "FIF"
NIHON_KOHDEN, PERSYST, NICOLET = "Nihon Kohden", "Persyst", "Nicolet"

_BY_SUFFIX = {
    ".edf": EDF,
    ".bdf": EDF,
    ".vhdr": BRAINVISION,
    ".set": EEGLAB,
    ".fif": FIF,
    ".fif.gz": FIF,
    ".lay": PERSYST,
    ".wav": AUDIO,
    ".flac": AUDIO,
}
# The other files of a recording, and the suffixes of the one to open in their place.
PARTS = {
    ".eeg": (".vhdr",),
    ".vmrk": (".vhdr",),
    ".dat": (".vhdr", ".lay"),
    ".fdt": (".set",),
    ".head": (".data",),
}
_UNREAD = {
    ".e": "Nicolet's .e",
    ".trc": "Micromed",
    ".erd": "Natus",
    ".cnt": "Neuroscan or ANT",
    ".cdt": "Curry",
    ".gdf": "GDF",
    ".mff": "EGI",
    ".egi": "EGI",
    ".xdf": "XDF",
    ".nwb": "NWB",
    ".mefd": "MEF",
    ".sig": "Stellate",
    ".ezdata": "Cadwell",
    ".nxe": "eXimia",
    ".mat": "MATLAB's .mat",
}
_PACKED = re.compile(r"\.(edf|bdf|rec|set|eeg)\.(gz|bz2|xz|zst)$|\.(zip|7z|rar|tar|tgz|tar\.gz)$")
_EDF_START = re.compile(rb"(0[ \0]{7}|\xffBIOSEMI).{160}[0-9 ]{2}.[0-9 ]{2}.", re.DOTALL)
_NIHON_KOHDEN_START = re.compile(rb"(EEG|QI|DAE)-\d{3,4}\w? +V\d\d\.\d\d")


def suffix_of(path: Path) -> str:
    return ".fif.gz" if path.name.lower().endswith(".fif.gz") else path.suffix.lower()


def recording_stem(path: Path) -> str:
    return path.name[: len(path.name) - len(suffix_of(path))]


def beside(path: Path, suffix: str) -> Path | None:
    """The file of the same stem with this suffix, in either case."""
    named = (path.with_suffix(spelling) for spelling in (suffix, suffix.upper()))
    return next(filter(Path.is_file, named), None)


def first_bytes(path: Path, count: int = 256) -> bytes:
    """None of a file that cannot be read; opening it properly will say why."""
    try:
        if not path.is_file():  # opening a pipe would wait for ever
            return b""
        with path.open("rb") as file:
            return file.read(count)
    except OSError:
        return b""


def begins_as_edf(path: Path) -> bool:
    return _EDF_START.match(first_bytes(path)) is not None


def format_of(path: Path) -> str | None:
    """By suffix; and by content where a suffix has several uses, as .rec has for TUEV's labels."""
    suffix = suffix_of(path)
    if suffix == ".eeg" and _NIHON_KOHDEN_START.match(first_bytes(path)):
        return NIHON_KOHDEN
    if suffix in (".rec", ".eeg") and begins_as_edf(path):
        return EDF
    if suffix == ".data" and beside(path, ".head"):
        return NICOLET
    return _BY_SUFFIX.get(suffix)


def is_recording(path: Path) -> bool:
    """True for the file by which a recording is opened. Audio has no electrodes' names."""
    return format_of(path) not in (None, AUDIO)


def why_unread(path: Path) -> str | None:
    """For a file that is no recording and yet looks like EEG: the cause and the cure."""
    suffix = suffix_of(path)
    if suffix in _UNREAD:
        return f"ictus does not read {_UNREAD[suffix]} files; export the recording as EDF"
    if _PACKED.search(path.name.lower()):
        return "it is packed; unpack it first"
    if suffix == ".rec" and b"\0" in first_bytes(path):  # TUEV's .rec files are text
        return "it does not begin with an EDF header; export the recording as EDF"
    if suffix == ".data":
        return "a Nicolet recording needs its .head file; put that beside it"
    if suffix in PARTS:
        wanted = " or ".join(PARTS[suffix])
        return f"it needs a {wanted} file beside it; if there is none, export the recording as EDF"
    return None
