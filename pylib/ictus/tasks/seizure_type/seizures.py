"""Which seizures a data directory holds, of what type, and the signal that covers them."""

import math
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from ictus.base.errors import IctusError
from ictus.base.progress import say
from ictus.corpora.data_dir import DataDir, RecordingEntry
from ictus.io.events import SEIZURE, WHOLE_HEAD, Event, is_seizure
from ictus.io.spans import Span, joined, overlapped, shared
from ictus.tasks.excerpts.windows import Excerpt, Selection


def typed_seizures(entry: RecordingEntry, classes: Collection[str]) -> Iterator[Event]:
    """Whole-head events that name a class, and then every other seizure.

    That takes the type which its channels carry for the longest, or else stays `seiz`.
    """
    events = entry.annotation.events
    named = [one for one in events if one.channel == WHOLE_HEAD and one.label in classes]
    yield from named
    spans = entry.seizures()
    for span, is_named in zip(spans, overlapped(spans, joined(named)), strict=True):
        if not is_named:
            seconds = {SEIZURE: 0.0}
            for start, stop, label, *_ in events:
                length = min(stop, span[1]) - max(start, span[0])
                if length > 0 and label != SEIZURE and is_seizure(label):
                    seconds[label] = seconds.get(label, 0.0) + length
            yield Event(*span, max(sorted(seconds), key=seconds.__getitem__))


def select(classes: Sequence[str], data: DataDir) -> Selection:
    data.require_labels()
    excerpts: dict[str, Excerpt] = {}
    others: Counter[str] = Counter()
    for entry in data.recordings.values():
        for start, stop, label, *_ in typed_seizures(entry, classes):
            if label not in classes:
                others[label] += 1
                continue
            excerpt = Excerpt(entry.id, entry.patient, start, stop, classes.index(label))
            if excerpts.setdefault(excerpt.key, excerpt).label != excerpt.label:
                raise IctusError(
                    f"{entry.path}: the seizure at {start:g} s has two types; keep one"
                )
    found = ", ".join(f"{count} {label}" for label, count in sorted(others.items()))
    if not excerpts:
        raise IctusError(
            f"no seizure is labelled {', '.join(classes)} (found: {found or 'none'}); add label "
            "files that give types, or set --classes in seizure_types.conf"
        )
    remarks = [f"left out, as their types are not in --classes: {found}"] if others else []
    return Selection(list(excerpts.values()), remarks)


def covering(spans: Iterable[Span], stretch: Span) -> list[Span]:
    """The parts of a stretch that hold the spans, in its whole seconds so that no frame moves."""
    origin = stretch[0]
    seconds = joined((math.floor(a - origin), math.ceil(b - origin)) for a, b in spans)
    return shared([(round(origin + a, 6), round(origin + b, 6)) for a, b in seconds], [stretch])


def keep_seizures(source: Path, dest: Path) -> None:
    """Copy a data directory, cut down to its seizures. That spares the waveforms of the rest.

    e.g.: utils/keep_seizures.sh data/all data/seizures
    """
    if source.resolve() == dest.resolve():
        raise IctusError(f"{dest}: is the source, whose other signal would be lost; name another")
    data = DataDir.load(source)
    data.require_labels()
    seizures = {key: entry.seizures() for key, entry in data.recordings.items()}
    pieces = [
        one._replace(id=f"{one.id}+{number:04d}", start=start, stop=stop)
        for one in data.utterances.values()
        for number, (start, stop) in enumerate(
            covering(seizures[one.recording], (one.start, one.stop))
        )
    ]
    kept = {one.recording for one in pieces}
    if silent := sorted(key for key in seizures if seizures[key] and key not in kept):
        raise IctusError(f"{source}: the seizures of {silent[0]} lie outside its signal; mend them")
    if not kept:
        raise IctusError(f"{source}: holds no seizures")
    replace(data.subset(kept), utterances={one.id: one for one in pieces}).write(dest)
    say(
        f"{sum(map(len, seizures.values()))} seizures, in {len(kept)} of {len(seizures)} recordings"
    )
