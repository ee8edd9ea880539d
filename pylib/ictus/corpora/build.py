"""From recordings and their labels to a data directory."""

import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field, replace

from ictus.base.errors import IctusError
from ictus.base.progress import progress, warn
from ictus.corpora.data_dir import DataDir, RecordingEntry, Utterance
from ictus.corpora.faults import listed
from ictus.corpora.fingerprints import fingerprint
from ictus.corpora.labels import (
    KNOWN_LABELS,
    Remarks,
    checked_events,
    fit_to_channels,
    labels_beside,
)
from ictus.corpora.sources import Source, patient_id, recording_ids
from ictus.io.annotations import Located
from ictus.io.annotations.finding import LabelFinder, detections_refused
from ictus.io.events import Annotation
from ictus.io.spans import Span, joined, outside, shared, total, without
from ictus.signal.montage import Montage
from ictus.signal.recording import ReadOptions, Recording, cut_runs, open_recording

_SHORTEST_RUN = 0.05  # seconds; less is what rounding leaves beside time that nobody reviewed


@dataclass
class Findings:
    """What a scan has to tell."""

    notes: dict[str, list[str]] = field(default_factory=dict)  # each with the files it is about
    left_out: list[str] = field(default_factory=list)  # labels
    faults: list[str] = field(default_factory=list)  # one for each file that was left out
    splits: dict[str, str] = field(default_factory=dict)  # each recording's, as its source gave it


def _utterances(entry: RecordingEntry, recording: Recording) -> list[Utterance]:
    name, runs = f"{entry.patient}+{entry.id}", shared(recording.runs, entry.runs)
    return [
        Utterance(f"{name}+{round(1000 * a):09d}+{channel}", entry.id, entry.patient, channel, a, b)
        for a, b in cut_runs(runs)
        for channel in recording.channels
    ]


def _gaps(entry: RecordingEntry, recording: Recording) -> tuple[Span, ...]:
    if not entry.gaps:
        return tuple(recording.gaps)
    runs = without(recording.runs, entry.gaps)
    return tuple(outside([(a, b) for a, b in runs if b - a >= _SHORTEST_RUN], recording.end))


def _fitted(entry: RecordingEntry, recording: Recording, remarks: Remarks) -> RecordingEntry:
    """The entry with the recording's end, its gaps too, and labels that reach its channels."""
    events = fit_to_channels(entry, recording.channels, remarks)
    annotation = Annotation(entry.id, recording.end, events)
    entry = replace(entry, annotation=annotation, gaps=_gaps(entry, recording))
    for start, stop in entry.seizures():
        if any(first <= start and stop <= last for first, last in entry.gaps):
            remarks.notes.append(f"the seizure at {start:g} s lies in a gap, where none is found")
    return entry


def _check_name(source: Source) -> None:
    # Bytes that are not UTF-8 arrive as surrogates.
    if re.search(r"[\r\n\ud800-\udfff]", str(source.path.absolute())):
        raise IctusError(f"{str(source.path)!r}: wav.scp needs one line of UTF-8; rename it")


def _blamed(source: Source, error: IctusError) -> str:
    """The message, with the whole path: names repeat across a corpus."""
    message = str(error)
    if str(source.path) in message:
        return message
    return f"{source.path}: {message.removeprefix(f'{source.path.name}: ')}"


def _labels(source: Source, finder: LabelFinder) -> Sequence[Located]:
    files = (finder.require if source.labels is labels_beside else source.labels)(source.path)
    for file in files:
        if file.is_detected and not finder.trusts_detections:
            raise detections_refused(file.path)
    return files


def scan(
    sources: Sequence[Source],
    montage: Montage,
    read_options: ReadOptions,
    known_labels: Collection[str] = KNOWN_LABELS,
    finder: LabelFinder | None = None,
) -> tuple[DataDir, Findings]:
    """Open and check every source. The directory holds those that are sound."""
    data, findings = DataDir({}, {}, montage, read_options), Findings()
    finder = finder or LabelFinder()
    named = list(zip(recording_ids(sources), sources, strict=True))
    for key, source in progress(named, "checking recordings"):
        renamed = key != (source.name or source.path.stem)
        remarks = Remarks([f"has the id {key}"] * renamed)
        try:
            _check_name(source)
            recording = open_recording(source.path, montage, read_options)
            remarks.notes += recording.warnings
            files = _labels(source, finder)
            events = checked_events(files, recording.end, known_labels, remarks)
            labels = Annotation(key, recording.end, events)
            entry = RecordingEntry(key, source.path.absolute(), patient_id(source.patient), labels)
            unreviewed = tuple(joined(span for file in files for span in file.unreviewed))
            entry = replace(entry, gaps=unreviewed, fingerprint=fingerprint(recording))
            entry = _fitted(entry, recording, remarks)
            utterances = _utterances(entry, recording)
        except IctusError as error:
            findings.faults.append(_blamed(source, error))
            continue
        if unreviewed:
            seconds = total(shared(recording.runs, unreviewed))
            remarks.left_out.append(f"{seconds:.10g} s of {source.path}, which nobody reviewed")
        findings.left_out += remarks.left_out
        if not utterances:
            continue
        data.recordings[key] = entry
        data.utterances.update((one.id, one) for one in utterances)
        findings.splits[key] = source.split
        for note in remarks.notes:
            findings.notes.setdefault(note, []).append(source.path.name)
    findings.left_out += [
        f"the rows of {'/'.join(row.listed_as)} in {row.where()}, for want of that recording"
        for row in finder.sheets.rows_left()
        if not row.is_guessed
    ]
    findings.notes |= {f"not read: {why}": [] for why in finder.sheets.faults().values()}
    return data, findings


def build_data_dir(
    sources: Iterable[Source],
    montage: Montage,
    read_options: ReadOptions | None = None,
    known_labels: Collection[str] = KNOWN_LABELS,
) -> DataDir:
    """All the sources as one directory, or an error that lists every bad file."""
    data, findings = scan(list(sources), montage, read_options or ReadOptions(), known_labels)
    if findings.faults:
        raise listed("mend or remove what cannot be used", findings.faults)
    return data


def with_montage(data: DataDir, montage: Montage) -> DataDir:
    """The same recordings and labels, cut into the channels of another montage."""
    if montage == data.montage:
        return data
    derived, faults = DataDir({}, {}, montage, data.read_options), []
    for entry in progress(data.recordings.values(), "checking recordings"):
        remarks = Remarks()
        try:
            recording = open_recording(entry.path, montage, data.read_options)
            derived.recordings[entry.id] = _fitted(entry, recording, remarks)
            derived.utterances.update((one.id, one) for one in _utterances(entry, recording))
        except IctusError as error:
            faults.append(str(error))
        for note in remarks.notes[:1]:
            warn(f"{entry.id}: {note}")
    if faults:
        raise listed(f"the montage {montage.name} needs other recordings", faults)
    return derived
