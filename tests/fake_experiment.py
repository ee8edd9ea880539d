"""A decoded experiment without the training: scores are the labels blurred by noise."""

import math
from dataclasses import replace

import numpy as np
from scipy.ndimage import uniform_filter1d

from ictus.base.files import write_json
from ictus.corpora.data_dir import DataDir
from ictus.decode import store
from ictus.decode.detector import Detection
from ictus.decode.postprocess import PostprocessOptions, postprocess
from ictus.io.annotations import write_annotation
from ictus.io.ark import ArkWriter
from ictus.io.events import WHOLE_HEAD, is_seizure
from ictus.io.table import write_table
from ictus.tasks.seizure.score import ScoreOptions, score_decode


def noisy_detection(entry, channels, noise, rng, by_channel):
    truth = np.zeros(math.ceil(entry.end))
    for start, stop in entry.seizures():
        truth[round(start) : round(stop)] = 1
    blur = uniform_filter1d(rng.normal(size=len(truth)), 9) * 3 * noise
    scores = (1 / (1 + np.exp(-(4 * truth - 2.5 + blur)))).astype(np.float32)
    if not by_channel:
        return Detection(entry.id, entry.end, entry.gaps, channels, scores, None, ())
    local = [e for e in entry.annotation.events if e.channel != WHOLE_HEAD and is_seizure(e.label)]
    events = tuple(event._replace(label="seiz") for event in local)
    channel_scores = np.tile(scores, (len(channels), 1))
    return Detection(entry.id, entry.end, entry.gaps, channels, scores, channel_scores, events)


def write_decode(data, directory, detections):
    published = PostprocessOptions.load()
    variants = {
        "raw": published.unprocessed(),
        "published": published,
        "tuned": replace(published.at_threshold(0.6), min_duration=2),
    }
    with ArkWriter(directory / "scores.1.ark") as ark:
        stored = {d.recording: store.store(ark, d) for d in detections}
    write_table(directory / store.SCORES, {key: one.entry for key, one in stored.items()})
    write_table(directory / store.DETECTIONS, {key: one.details for key, one in stored.items()})
    if directory.name == "decode_cv":
        write_table(directory / "reco2fold", dict.fromkeys(stored, 1))
    write_json(directory / "decoding.json", {"cpu_seconds": 0.5, "signal_seconds": 617})
    write_json(directory.parent / "training.json", {"cpu_seconds": 42})
    for name, options in variants.items():
        for found in detections:
            events = tuple(postprocess(found, options))
            annotation = replace(data.recordings[found.recording].annotation, events=events)
            for suffix in (".csv_bi", ".csv"):
                path = directory / "hyp" / name / (found.recording + suffix)
                write_annotation(path, annotation, gaps=found.gaps)


def fake_system(work, system, noise, *, by_channel=False, sets=("dev", "eval"), skip=0, seed=0):
    """Write and score exp/<system>/decode_<set>, leaving out the first `skip` recordings."""
    rng = np.random.default_rng(seed)
    for name in sets:
        data, directory = DataDir.load(work / "data" / name), work / f"exp/{system}/decode_{name}"
        entries, channels = list(data.recordings.values()), data.montage.channels
        found = [
            noisy_detection(entry, channels, noise, rng, by_channel) for entry in entries[skip:]
        ]
        write_decode(data, directory, found)
        if skip:
            (directory / "left_out").write_text("".join(f"{e.id} unread\n" for e in entries[:skip]))
        score_decode(work / "data" / name, directory, options=ScoreOptions.load())
