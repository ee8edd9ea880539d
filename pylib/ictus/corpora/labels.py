"""Finding a recording's labels, and checking them against its signal."""

from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cache, partial
from pathlib import Path

from ictus.corpora.entries import RecordingEntry
from ictus.io.annotations import Located
from ictus.io.annotations.finding import LabelFinder
from ictus.io.annotations.markers import without_remarks
from ictus.io.events import BACKGROUND, WHOLE_HEAD, Event, is_seizure, whole_head
from ictus.io.spans import shared
from ictus.signal.names import canonical_channel

# NEDC's labels for what is not a seizure. Seizure labels of any type are always known.
KNOWN_LABELS = frozenset(
    {BACKGROUND, "null", "(null)", "nesz", "intr", "slow", "spsw", "gped", "pled"}
    | {"artf", "eyeb", "eyem", "chew", "shiv", "musc", "elec", "elpp", "elst"}
)
END_SLACK = 0.1  # seconds by which a rounded time may overshoot; it is then clipped
_DURATION_SLACK = 1.0


@dataclass
class Remarks:
    notes: list[str] = field(default_factory=list)  # what had to be assumed
    left_out: list[str] = field(default_factory=list)  # labels that could not be kept


def labels_beside(path: Path) -> list[Located]:
    """What a Source has by default. In its place, `scan` asks one finder about them all."""
    return LabelFinder().require(path)


def given(labels: Located) -> Callable[[Path], list[Located]]:
    """For a Source whose labels have been read already."""
    return lambda _: [labels]


@cache
def _channel(name: str) -> str:
    return WHOLE_HEAD if name in (WHOLE_HEAD, "ALL") else canonical_channel(name) or WHOLE_HEAD


def known_with(extra: Iterable[str], known: Collection[str] = KNOWN_LABELS) -> set[str]:
    return {*known, *("_".join(label.lower().split()) for label in extra)}


def _is_known(label: str, known: Collection[str]) -> bool:
    label = "_".join(label.split())
    # NEDC joins labels that hold at once, as in eyem_musc.
    return is_seizure(label) or label in known or all(part in known for part in label.split("_"))


def _check_duration(file: Located, end: float, remarks: Remarks) -> None:
    if file.duration is None or abs(file.duration - end) <= _DURATION_SLACK:
        return
    lengths = f"describes {file.duration:g} s, and the recording ends at {end:g} s"
    if file.duration > end:
        raise file.fault(file.duration_line, f"{lengths}; is the EDF cut short, or another one?")
    remarks.notes.append(f"{file.path.name} {lengths}; the rest counts as background")


def checked_events(
    files: Sequence[Located], end: float, known: Collection[str], remarks: Remarks
) -> tuple[Event, ...]:
    """The events of all `files`, in order and with channels in the toolkit's spelling."""
    events: set[Event] = set()
    for file in (without_remarks(file, partial(_is_known, known=known)) for file in files):
        own = set()
        remarks.notes += [f"{file.path.suffix or 'its'} labels: {text}" for text in file.remarks]
        for line, (start, stop, label, channel, confidence) in zip(
            file.lines, file.events, strict=True
        ):
            if not _is_known(label, known):
                cure = "write seiz or bckg or, if it is not a seizure, add it to --extra-labels"
                raise file.fault(line, f"unknown label {label!r}; {cure}")
            if stop > end + END_SLACK:
                raise file.fault(
                    line,
                    f"{label} from {start:g} to {stop:g} s runs past the end of the recording "
                    f"at {end:g} s; correct the time",
                )
            if start < (stop := min(stop, end)):
                label = "_".join(label.split())
                own.add(Event(start, stop, label, _channel(channel), confidence))
            elif is_seizure(label) and start < end and (file.is_free_text or not file.duration):
                raise file.fault(line, f"the seizure at {start:g} s has no end; add one")
            elif is_seizure(label):
                remarks.left_out.append(f"{file.where(line)}: a seizure row of no length")
        seizures = [event for event in own if is_seizure(event.label)]
        if any(event.channel == WHOLE_HEAD for event in seizures):
            own.update(whole_head(seizures))  # one that is marked on channels alone counts too
        events |= own
        _check_duration(file, end, remarks)
    return tuple(sorted(events))


def fit_to_channels(
    entry: RecordingEntry, channels: Sequence[str], remarks: Remarks
) -> tuple[Event, ...]:
    """The entry's events, such that every seizure is labelled on some channel that is in use."""
    turned = {"-".join(reversed(name.split("-"))): name for name in channels}
    turned |= {name: name for name in channels}
    events = [e._replace(channel=turned.get(e.channel, e.channel)) for e in entry.annotation.events]
    if all(event.channel == WHOLE_HEAD for event in events):
        return tuple(events)
    seizures, spans = [event for event in events if is_seizure(event.label)], entry.seizures()
    if stray := [event for event in seizures if not shared([event[:2]], spans)]:
        remarks.notes.append(
            f"the seizure on {stray[0].channel} at {stray[0].start:g} s is not in the whole-head "
            "labels, which scoring uses"
        )
    for start, stop in spans:
        within = [event for event in seizures if event.start < stop and event.stop > start]
        if not any(event.channel in channels for event in within):
            label = next((e for e in within if e.channel != WHOLE_HEAD), within[0]).label
            events += [Event(start, stop, label, channel) for channel in channels]
            remarks.notes.append(
                f"the seizure at {start:g} s is labelled on no channel in use, so all are given it"
            )
    return tuple(sorted(events))
