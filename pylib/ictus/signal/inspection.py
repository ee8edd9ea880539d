"""What a recording holds, and what had to be assumed to read it."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ictus.io.annotations.account import account, is_label_file
from ictus.io.edf import EdfFile
from ictus.io.formats import open_source
from ictus.io.source import SignalSource
from ictus.io.spans import joined, outside, shared, total
from ictus.signal.derivation import Derivation, Terms
from ictus.signal.montage import DEFAULT_MONTAGE, load_montage
from ictus.signal.names import COMMON_REFERENCE
from ictus.signal.quality import Fault, describe_faults, find_faults, joined_faults
from ictus.signal.read_options import ReadOptions
from ictus.signal.recording import NoChannelsError, Recording

# A long recording's quality is sampled, so that the answer comes in a second or two.
_EXCERPTS, _EXCERPT_SECONDS = 60, 120


def inspect(
    path: str | os.PathLike[str],
    *,
    montage: str | os.PathLike[str] = DEFAULT_MONTAGE,
    channel_map: str | os.PathLike[str] | Mapping[str, str] | None = None,
    unit: str | None = None,
) -> dict[str, Any]:
    """Describe a recording or a label file, as `ictus inspect --json` does.

    A file that gives no channel of the montage is still described, so that a map can be written.
    """
    if is_label_file(Path(path)):
        return account(Path(path))
    wanted, options = load_montage(os.fspath(montage)), ReadOptions.of(channel_map, unit)
    source = open_source(Path(path))
    stored = _storage(source)
    try:
        recording = Recording(source, wanted, options)
        derivation, (faults, examined) = recording.derivation, _faults(recording)
        warnings = [*recording.warnings, *describe_faults(faults, recording.channels)]
        if faults and examined < recording.duration:
            warnings.append(f"only {examined:g} s were examined, so there may be more of this")
    except NoChannelsError as error:
        derivation, faults, examined = Derivation({}, {}, {}, []), [], 0
        warnings = [*source.warnings, str(error).removeprefix(f"{source.name}: ")]
    end, used = source.runs[-1][1], derivation.used
    return {
        "file": source.name,
        "format": source.format,
        "duration": round(total(source.runs), 6),
        "end": end,
        "gaps": [list(gap) for gap in outside(source.runs, end)],
        **stored,
        "montage": wanted.name,
        "channels": list(derivation.terms),
        "missing": [channel for channel in wanted.channels if channel not in derivation.terms],
        "derivations": {name: _sum(terms, source) for name, terms in derivation.terms.items()},
        "signals": [
            {
                "label": signal.label,
                "unit": signal.unit,
                "rate": float(signal.rate),
                "used_as": "-".join(derivation.leads[index]).removesuffix(f"-{COMMON_REFERENCE}")
                if index in used
                else None,
            }
            for index, signal in enumerate(source.signals)
        ],
        "examined": examined,
        "faults": [fault._asdict() for fault in faults],
        "warnings": warnings,
    }


def _faults(recording: Recording) -> tuple[list[Fault], float]:
    """What cannot be judged, and how many seconds were examined for it."""
    if recording.duration <= _EXCERPTS * _EXCERPT_SECONDS:
        return find_faults(recording), recording.duration
    step = (recording.end - _EXCERPT_SECONDS) / (_EXCERPTS - 1)
    starts = (round(number * step) for number in range(_EXCERPTS))
    spans = shared(joined((start, start + _EXCERPT_SECONDS) for start in starts), recording.runs)
    faults = joined_faults(fault for span in spans for fault in find_faults(recording, *span))
    return faults, round(total(spans), 6)


def _storage(source: SignalSource) -> dict[str, Any]:
    """Annotations are only counted: their text can name the patient."""
    declared = None
    if isinstance(source, EdfFile) and source.header.declared_records:
        declared = float(source.header.declared_records * source.header.record_seconds)
    return {
        "start": source.start and source.start.isoformat(timespec="seconds"),
        "declared_duration": declared,
        "annotations": len(source.notes()),
    }


def _sum(terms: Terms, source: SignalSource) -> str:
    signed = (
        f"{'+' if sign > 0 else '-'} [{source.signals[i].label}]" for i, sign in terms.items()
    )
    return " ".join(signed).removeprefix("+ ") or "0"
