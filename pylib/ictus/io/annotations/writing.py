"""Writing labels as .csv, .csv_bi, .tse, events.tsv or EDF+."""

import csv
import io
import os
import re
from collections.abc import Iterable, Sequence
from decimal import Decimal
from pathlib import Path

from ictus.base.errors import IctusError
from ictus.base.files import write_text
from ictus.io.annotations.located import UNREVIEWED, Located
from ictus.io.annotations.provenance import marked_by_comment, marked_by_digits
from ictus.io.events import (
    BACKGROUND,
    SEIZURE,
    WHOLE_HEAD,
    Annotation,
    Event,
    is_seizure,
    whole_head,
)
from ictus.io.spans import Span, joined, outside

_FINEST_RATE = 2048  # samples at this rate, or a power of two less, have times of 11 decimals
_SZCORE_COLUMNS = (
    *("onset", "duration", "eventType", "confidence", "channels"),
    *("dateTime", "recordingDuration"),
)
_SZCORE_TYPES = {
    SEIZURE: "sz",
    "fnsz": "sz_foc",
    "gnsz": "sz_gen",
    "spsz": "sz_foc_a",
    "cpsz": "sz_foc_ia",
    "absz": "sz_gen_nm",
    "tnsz": "sz_gen_m_tonic",
    "cnsz": "sz_gen_m_clonic",
    "tcsz": "sz_gen_m_tonicClonic",
    "atsz": "sz_gen_m_atonic",
    "mysz": "sz_gen_nm_myoclonic",
}


def text_cell(text: str) -> str:
    """`text` on one line, in a form that a spreadsheet shows and does not run."""
    text = " ".join(text.split())
    return f"'{text}" if text.startswith(("=", "+", "-", "@")) else text


def _delimited(rows: Iterable[Sequence[str]], delimiter: str) -> str:
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, lineterminator="\n").writerows(rows)
    return text.getvalue()


def _as_two_classes(events: Sequence[Event]) -> list[Event]:
    return [e._replace(label=SEIZURE) if is_seizure(e.label) else e for e in events]


def _decimals(seconds: float) -> str:
    """NEDC's four decimals; or all that a sample's time has, at rates such as 256 Hz."""
    text = f"{seconds:.4f}" if seconds * _FINEST_RATE % 1 else f"{seconds:.11f}"
    return re.sub(r"(?<=\.\d{4})(\d*?)0+$", r"\1", text)


def _time(seconds: float, duration: float) -> str:
    """The duration has four decimals, and what ends with the recording must not pass it."""
    return f"{seconds:.4f}" if round(seconds, 4) >= round(duration, 4) else _decimals(seconds)


def _or_background(events: Sequence[Event], source: Located, duration: float) -> Sequence[Event]:
    """Other readers need a row even where nothing happens."""
    reviewed = outside(source.unreviewed, duration) or [(0, 0)]
    return events or [Event(start, stop, BACKGROUND) for start, stop in reviewed]


def _unreviewed_events(source: Located) -> list[Event]:
    return [Event(start, stop, UNREVIEWED) for start, stop in source.unreviewed]


def _one_cell(text: str) -> str:
    """A delimiter or a line end would start a new cell, which could be a formula."""
    return re.sub(r'[,;"\x00-\x1f\x85\u2028\u2029]', "_", text)


def _csv(source: Located, duration: float, events: Sequence[Event], remarks: Sequence[str]) -> str:
    comments = ["version = csv_v1.0.0", f"bname = {source.name}", f"duration = {duration:.4f} secs"]
    comments += [f"recording_start = {source.start}"] * bool(source.start)
    for name, spans in (("gap", source.gaps), (UNREVIEWED, source.unreviewed)):
        comments += [f"{name} = {_time(a, duration)} {_time(b, duration)} secs" for a, b in spans]
    rows = [("channel", "start_time", "stop_time", "label", "confidence")]
    for start, stop, label, channel, confidence in _or_background(events, source, duration):
        times = _time(start, duration), _time(stop, duration)
        rows.append((text_cell(channel), *times, text_cell(label), f"{confidence:.4f}"))
    head = "".join(f"# {_one_cell(comment)}\n" for comment in (*comments, *remarks))
    return head + "#\n" + _delimited(rows, ",")


def _tse(source: Located, duration: float, events: Sequence[Event]) -> str:
    def written(event: Event) -> Event:
        start, stop = (float(_time(time, duration)) for time in event[:2])
        return event._replace(start=start, stop=stop, label=re.sub(r"[ ;,]", "_", event.label))

    events = list(map(written, [*events, *_unreviewed_events(source)]))
    rest = [Event(*span, BACKGROUND) for span in outside(joined(events), round(duration, 4))]
    rows = [
        f"{_decimals(e.start)} {_decimals(e.stop)} {e.label} {e.confidence:.4f}\n"
        for e in sorted([*events, *rest])
    ]
    return "version = tse_v1.0.0\n\n" + "".join(rows)


def _szcore_type(label: str) -> str:
    is_in_words = is_seizure(label) and not label.startswith("sz_")
    return _SZCORE_TYPES.get(label, "sz" if is_in_words else label)


def _events_tsv(source: Located, duration: float, events: Sequence[Event]) -> str:
    def short(number: str) -> str:
        """SzCORE's two decimals, and more where they hold something."""
        return re.sub(r"(?<=\.\d\d)(\d*?)0+$", r"\1", number)

    def time(seconds: float) -> str:
        return short(_time(seconds, duration))

    per_channel = [e for e in events if e.channel != WHOLE_HEAD and e.label != BACKGROUND]
    rows = [list(_SZCORE_COLUMNS)]
    for start, stop, label, _, confidence in _or_background(whole_head(events), source, duration):
        involved = {e.channel: None for e in per_channel if e.start < stop and e.stop > start}
        rows.append(
            [
                time(start),
                short(f"{Decimal(time(stop)) - Decimal(time(start)):f}"),
                text_cell(_szcore_type(label)),
                "n/a" if label == BACKGROUND else short(f"{confidence:.4f}"),
                ",".join(map(text_cell, involved)) or "n/a",
                f"{source.start:%Y-%m-%d %H:%M:%S}" if source.start else "n/a",
                time(duration),
            ]
        )
    if unreviewed := " ".join(f"{time(start)}-{time(stop)}" for start, stop in source.unreviewed):
        # SzCORE's reader knows no such event type, but passes over a column that it does not know.
        cells = [UNREVIEWED, unreviewed, *["n/a"] * (len(rows) - 2)]
        rows = [[*row, cell] for row, cell in zip(rows, cells, strict=True)]
    return _delimited(rows, "\t")


def _checked(path: Path, annotation: Annotation) -> tuple[Located, float, list[Event]]:
    if annotation.duration is None:
        raise IctusError(f"{path}: the annotation has no duration; give it the recording's")
    source = Located.of(annotation, "annotation")
    return source, annotation.duration, sorted(source.events, key=lambda event: event[:2])


def _text(path: Path, annotation: Annotation, gaps: Sequence[Span], remarks: Sequence[str]) -> str:
    (source, duration, events), suffix = _checked(path, annotation), path.suffix.lower()
    source.gaps = list(gaps)
    if suffix.endswith("_bi"):
        events = whole_head(_as_two_classes(events))
    if suffix in (".csv", ".csv_bi"):
        return _csv(source, duration, events, remarks)
    if suffix in (".tse", ".tse_bi"):
        return _tse(source, duration, whole_head(events))
    if suffix == ".tsv":
        return _events_tsv(source, duration, events)
    raise IctusError(f"{path}: name it .csv, .csv_bi, .tse, .tse_bi, _events.tsv or .edf")


def write_annotation(
    path: str | os.PathLike[str], annotation: Annotation, *, gaps: Sequence[Span] = ()
) -> None:
    """Write labels in the format that the name implies: .csv, .csv_bi, .tse, .tse_bi, .tsv, .edf.

    .csv and .edf keep every event; the others hold the whole-head events. `gaps`, the time without
    signal, go into .csv and .csv_bi as comments, and scoring leaves them out.
    """
    path = Path(path)
    if path.suffix.lower() == ".edf":
        from ictus.io.annotations.notes import write_notes  # needs numpy

        source, duration, events = _checked(path, annotation)
        write_notes(path, duration, events + _unreviewed_events(source), source.start)
    else:
        write_text(path, _text(path, annotation, gaps, ()))


def write_detections(
    path: Path, annotation: Annotation, *, gaps: Sequence[Span] = (), remarks: Sequence[str] = ()
) -> None:
    """As `write_annotation`, in a text format, with the mark that `is_detections` looks for.

    `remarks`, such as "continues = part1", become comments in .csv and .csv_bi.
    """
    marked = marked_by_digits if path.suffix.lower() == ".tsv" else marked_by_comment
    write_text(path, marked(_text(path, annotation, gaps, remarks)))
