"""The labels in a data directory: how its rows spell them, and reading them as a reference."""

from collections.abc import Iterable
from pathlib import Path

from ictus.base.errors import IctusError
from ictus.io.annotations.located import Located
from ictus.io.events import BACKGROUND, SEIZURE, WHOLE_HEAD, Event, is_seizure
from ictus.io.spans import Span, joined, shared
from ictus.io.table import read_table

EVENTS = "reco2events"


def format_seconds(seconds: float) -> str:
    """The shortest spelling that reads back exactly."""
    return repr(float(seconds)).removesuffix(".0")


def format_events(events: Iterable[Event]) -> str:
    return " ; ".join(
        f"{e.channel} {format_seconds(e.start)} {format_seconds(e.stop)} {e.label} "
        f"{format_seconds(e.confidence)}"
        for e in events
    )


def parse_events(text: str) -> tuple[Event, ...]:
    rows = (row.split() for row in text.split(" ; ") if row)
    return tuple(
        Event(float(start), float(stop), label, channel, float(confidence))
        for channel, start, stop, label, confidence in rows
    )


def format_spans(spans: Iterable[Span]) -> str:
    return " ; ".join(f"{format_seconds(start)} {format_seconds(stop)}" for start, stop in spans)


def parse_spans(text: str) -> tuple[Span, ...]:
    rows = (row.split() for row in text.split(" ; ") if row)
    return tuple((float(start), float(stop)) for start, stop in rows)


def is_data_dir(path: Path) -> bool:
    return (path / EVENTS).is_file() or all((path / n).is_file() for n in ("wav.scp", "utt2spk"))


def _as_recipes_score(events: Iterable[Event]) -> list[Event]:
    """A recording's two label files may each give a seizure, and the whole head's alone count."""
    events = [event for event in events if event.label != BACKGROUND]
    head = [e for e in events if e.channel == WHOLE_HEAD and is_seizure(e.label)]
    spans = joined(head)
    rest = [
        e
        for e in events
        if not (spans and is_seizure(e.label))
        or (e.channel != WHOLE_HEAD and shared([e[:2]], spans))
    ]
    return (head if len(head) == len(spans) else [Event(*span, SEIZURE) for span in spans]) + rest


def read_data_dir(path: Path) -> list[Located]:
    """Each labelled recording. Its place in reco2events stands for the line."""

    def table(name: str) -> dict[str, str]:
        return read_table(path / name) if (path / name).is_file() else {}

    rows, files, durations, gaps = map(table, (EVENTS, "wav.scp", "reco2dur", "reco2gaps"))
    if unlabelled := sorted(files.keys() - rows.keys()):
        raise IctusError(f"{path / EVENTS}: has no row for {unlabelled[0]}, so it has no labels")
    segments = table("segments")
    patients = {segments.get(key, key).partition(" ")[0]: p for key, p in table("utt2spk").items()}
    found = []
    for line, (key, text) in enumerate(rows.items(), 1):
        source = Located(
            path / EVENTS, key, patient=patients.get(key, ""), is_free_text=True, is_alone=False
        )
        source.recording = Path(files[key]) if key in files else None
        try:
            if key in durations:
                source.set_duration(0, float(durations[key]))
            source.gaps = list(parse_spans(gaps.get(key, "")))
            events = parse_events(text)
        except ValueError as error:
            raise IctusError(
                f"{path}: a row of {key} is malformed; run utils/validate_data_dir.sh"
            ) from error
        source.skipped = list(source.gaps)
        for event in _as_recipes_score(events):
            source.add(line, *event)
        found.append(source)
    return found
