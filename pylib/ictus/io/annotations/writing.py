"""Writing labels as .csv, .csv_bi, .tse, events.tsv or EDF+."""

import csv
import io
import os
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from ictus.base.errors import IctusError
from ictus.base.files import write_text
from ictus.io.annotations.located import Located
from ictus.io.events import BACKGROUND, SEIZURE, WHOLE_HEAD, Annotation, Event, is_seizure
from ictus.io.spans import Span, joined, outside, overlapped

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


def _whole_head(events: Sequence[Event]) -> list[Event]:
    """The whole-head events and, where none overlaps it, each label's union over channels."""
    given = [e for e in events if e.channel == WHOLE_HEAD and e.label != BACKGROUND]
    united: list[Event] = []
    latest: dict[str, int] = {}
    for event in (e for e in events if e.channel != WHOLE_HEAD and e.label != BACKGROUND):
        at = latest.get(event.label)
        if at is not None and event.start <= (last := united[at]).stop:
            stop, confidence = max(last.stop, event.stop), max(last.confidence, event.confidence)
            united[at] = last._replace(stop=stop, confidence=confidence)
        else:
            latest[event.label] = len(united)
            united.append(event._replace(channel=WHOLE_HEAD))
    known = overlapped([event[:2] for event in united], joined(given))
    return sorted(given + [event for event, seen in zip(united, known, strict=True) if not seen])


def _as_two_classes(events: Sequence[Event]) -> list[Event]:
    return [e._replace(label=SEIZURE) if is_seizure(e.label) else e for e in events]


def _csv(name: str, duration: float, events: Sequence[Event], gaps: Sequence[Span]) -> str:
    # A delimiter or a line end in the name would start a new cell, which could be a formula.
    name = re.sub(r'[,;"\x00-\x1f\x85\u2028\u2029]', "_", name)
    comments = ["version = csv_v1.0.0", f"bname = {name}", f"duration = {duration:.4f} secs"]
    comments += [f"gap = {start:.4f} {stop:.4f} secs" for start, stop in gaps]
    rows = [("channel", "start_time", "stop_time", "label", "confidence")]
    for start, stop, label, channel, confidence in events or [Event(0, duration, BACKGROUND)]:
        times = f"{start:.4f}", f"{stop:.4f}"
        rows.append((text_cell(channel), *times, text_cell(label), f"{confidence:.4f}"))
    return "".join(f"# {comment}\n" for comment in comments) + "#\n" + _delimited(rows, ",")


def _tse(duration: float, events: Sequence[Event]) -> str:
    rest = outside(
        joined((round(e.start, 4), round(e.stop, 4)) for e in events), round(duration, 4)
    )
    rows = [
        f"{e.start:.4f} {e.stop:.4f} {re.sub(r'[ ;,]', '_', e.label)} {e.confidence:.4f}\n"
        for e in sorted([*events, *(Event(*span, BACKGROUND) for span in rest)])
    ]
    return "version = tse_v1.0.0\n\n" + "".join(rows)


def _events_tsv(duration: float, events: Sequence[Event]) -> str:
    def number(value: float) -> str:
        """SzCORE's two decimals, and up to two more where they hold something."""
        return re.sub(r"0{1,2}$", "", f"{value:.4f}")

    per_channel = [e for e in events if e.channel != WHOLE_HEAD and e.label != BACKGROUND]
    rows = [
        (
            "onset",
            "duration",
            "eventType",
            "confidence",
            "channels",
            "dateTime",
            "recordingDuration",
        )
    ]
    for start, stop, label, _, confidence in _whole_head(events) or [
        Event(0, duration, BACKGROUND)
    ]:
        involved = {e.channel: None for e in per_channel if e.start < stop and e.stop > start}
        rows.append(
            (
                number(start),
                number(round(stop, 4) - round(start, 4)),
                text_cell(_SZCORE_TYPES.get(label, label)),
                "n/a" if label == BACKGROUND else number(confidence),
                ",".join(map(text_cell, involved)) or "n/a",
                "n/a",
                number(duration),
            )
        )
    return _delimited(rows, "\t")


def write_annotation(
    path: str | os.PathLike[str], annotation: Annotation, *, gaps: Sequence[Span] = ()
) -> None:
    """Write labels in the format that the name implies: .csv, .csv_bi, .tse, .tse_bi, .tsv, .edf.

    .csv and .edf keep every event; the others hold the whole-head events. `gaps`, the time without
    signal, go into .csv and .csv_bi as comments, and scoring leaves them out.
    """
    path = Path(path)
    suffix, duration = path.suffix.lower(), annotation.duration
    if duration is None:
        raise IctusError(f"{path}: the annotation has no duration; give it the recording's")
    events = sorted(Located.of(annotation, "annotation").events, key=lambda event: event[:2])
    if suffix.endswith("_bi"):
        events = _whole_head(_as_two_classes(events))
    if suffix in (".csv", ".csv_bi"):
        write_text(path, _csv(annotation.name, duration, events, gaps))
    elif suffix in (".tse", ".tse_bi"):
        write_text(path, _tse(duration, _whole_head(events)))
    elif suffix == ".tsv":
        write_text(path, _events_tsv(duration, events))
    elif suffix == ".edf":
        from ictus.io.annotations.edf_notes import write_notes  # needs numpy

        write_notes(path, duration, events)
    else:
        raise IctusError(f"{path}: name it .csv, .csv_bi, .tse, .tse_bi, _events.tsv or .edf")
