"""A data directory as one audio file a channel, for tools that expect speech."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Annotated, Literal

import numpy as np
from numpy.typing import NDArray

from ictus.base.errors import IctusError
from ictus.base.progress import warn
from ictus.corpora.data_dir import DataDir, RecordingEntry
from ictus.io.audio import write_audio
from ictus.io.events import WHOLE_HEAD, Annotation
from ictus.jobs.balance import balance
from ictus.jobs.runner import Runner
from ictus.jobs.stage import Stage
from ictus.signal.montage import Montage
from ictus.signal.recording import ReadOptions, Recording, cut_runs, open_for_channels

STEP_UV = 0.25  # so that 16 bits span +-8192 uV
_AUDIO = "audio"


def export_audio(
    data: Path,
    out: Path,
    *,
    rate: Annotated[int, "sampling rate in Hz"] = 250,
    format: Annotated[
        Literal["wav", "flac"], "wav, or flac (which Kaldi needs a pipe for)"
    ] = "wav",
    runner: Runner,
) -> None:
    """Make a data directory with the same utterances, whose wav.scp lists mono 16-bit audio.

    e.g.: utils/export_audio.sh data/train data/train_audio
    """
    if out.resolve() == data.resolve():
        raise IctusError(f"{out}: is the input; name a new directory")
    if not 20 <= rate <= 32000:
        raise IctusError(f"--rate must be from 20 to 32000 Hz, not {rate}")
    corpus = DataDir.load(data)
    files: dict[str, dict[str, Path]] = {key: {} for key in corpus.recordings}
    exported = DataDir({}, {}, corpus.montage, ReadOptions())
    for one in corpus.utterances.values():
        key = f"{one.recording}+{one.channel}"
        files[one.recording][one.channel] = name = Path(_AUDIO, f"{key}.{format}")
        exported.utterances[one.id] = one._replace(recording=key)
        entry = corpus.recordings[one.recording]
        events = tuple(e._replace(channel=WHOLE_HEAD) for e in entry.channel_events(one.channel))
        annotation = Annotation(key, entry.end, events)
        exported.recordings[key] = replace(
            entry, id=key, path=out.absolute() / name, annotation=annotation
        )

    inputs = [data / name for name in ("wav.scp", "segments", "utt2channel", "data.json")]
    with Stage(out, "export_audio", inputs, [rate, format]) as stage:
        if not stage.is_current:
            work = {key: entry.end for key, entry in corpus.recordings.items()}
            write = partial(_write, stage.output, rate, corpus.montage, corpus.read_options)
            tasks = [
                partial(write, [(corpus.recordings[key], files[key]) for key in share])
                for share in balance(work, runner.num_jobs(len(work)))
            ]
            runner.run(tasks, out / "log" / "export_audio.JOB.log", stage=stage)
    exported.write(out)


def _write(
    output: Path,
    rate: int,
    montage: Montage,
    options: ReadOptions,
    share: list[tuple[RecordingEntry, dict[str, Path]]],
) -> None:
    for entry, files in share:
        recording = open_for_channels(entry.path, files, montage, options)
        rows = [recording.channels.index(channel) for channel in files]
        blocks = (block[rows] for block in _blocks(recording, rate))
        if clipped := write_audio(
            [output / name for name in files.values()], blocks, rate, STEP_UV
        ):
            warn(f"{entry.path}: {clipped} samples do not fit in 16 bits and are clipped")


def _blocks(recording: Recording, rate: int) -> Iterator[NDArray[np.float32]]:
    """The whole recording, with silence in its gaps and without each run's electrode offsets."""
    written = 0
    for run, span in enumerate(recording.runs):
        origin, offsets = round(span[0] * rate), None
        for start, stop in cut_runs([(written / rate, span[0])]):
            size = round(stop * rate) - round(start * rate)
            yield np.zeros((len(recording.channels), max(0, size)), np.float32)
        written = max(written, origin)
        for _, stop in cut_runs([span]):
            block = recording.read_samples(run, written - origin, round(stop * rate) - origin, rate)
            if block.size:
                offsets = np.median(block, axis=1, keepdims=True) if offsets is None else offsets
                written += block.shape[1]
                yield block - offsets
