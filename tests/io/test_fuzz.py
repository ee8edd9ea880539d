"""Damaged files give a result or an IctusError, and nothing else."""

import json
import random
import re
import warnings
from dataclasses import replace

import numpy as np
import pytest

import ictus
from edf_bytes import edf_bytes, head, stamps
from ictus.base.errors import IctusError
from ictus.features.compute import stretches_of
from ictus.features.front_end import FrontEnd
from ictus.io.annotations import read_annotation, write_annotation
from ictus.io.ark import ArkWriter, read_ark
from ictus.io.audio import write_audio
from ictus.io.events import Annotation, Event
from ictus.signal.montage import load_montage
from ictus.signal.recording import ReadOptions, open_for_channels, open_recording

ROUNDS = 250
ODD_NUMBERS = [b"0", b"-1", b"1e99", b"1e-99", b"99999999", b"nan", b"inf", b"", b"1,5", b"0.001"]
ODD_BYTES = [b"\0", b"\xff", b"\x14", b"\n", b" ", b'"', b",", b"-", b"[", b"\xff\xff\xff\x7f"]


def damaged(content, rng, reach=None):
    """One to three faults in the first `reach` bytes, most of which leave the length alone."""
    content = bytearray(content)
    for _ in range(rng.randint(1, 3)):
        at, kind = rng.randrange(min(reach or len(content), len(content)) or 1), rng.random()
        numbers = list(re.finditer(rb"-?\d[\d.]* {0,7}", bytes(content[:reach])))
        if kind < 0.4 and numbers:
            first, last = rng.choice(numbers).span()
            content[first:last] = rng.choice(ODD_NUMBERS).ljust(last - first)
        elif kind < 0.85:
            new = rng.choice(ODD_BYTES) if kind < 0.65 else rng.randbytes(rng.randint(1, 4))
            content[at : at + len(new)] = new
        elif kind < 0.93:
            del content[at : at + rng.randint(1, 20)]
        else:
            del content[rng.randrange(len(content) or 1) :]
    return bytes(content)


def fuzz(path, read, reach=None):
    sound, refused = path.read_bytes(), 0
    read(path)
    for seed in range(ROUNDS):
        path.write_bytes(damaged(sound, random.Random(seed), reach))
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("error", RuntimeWarning)
                read(path)
        except IctusError as error:
            assert path.name in str(error), f"seed {seed}"
            refused += 1
        except Exception as error:
            error.add_note(f"seed {seed}")
            raise
    # Some damage must get past the first checks, unless a checksum stands in its way.
    assert refused > 0 and (refused < ROUNDS or path.suffix == ".gz")


def require_finite_features(recording):
    for stretch in stretches_of(recording, FrontEnd.load(recording.montage)):
        assert np.isfinite(stretch.feats).all()


@pytest.mark.parametrize("bdf", [False, True])
def test_edf(tmp_path, bdf):
    notes = [stamp + b"+1.5\x152\x14seiz\x14\0" for stamp in stamps([0.5, 1.5, 7])]
    traces = [
        replace(one, digital=one.digital[:96], per_record=32)
        for one in head(labels=["Fp1", "F7", "F7"])
    ]
    (tmp_path / "a.edf").write_bytes(edf_bytes(traces, notes=notes, marker="EDF+D", bdf=bdf))

    def read(path):
        json.dumps(ictus.inspect(path), allow_nan=False)
        require_finite_features(open_recording(path, load_montage()))

    fuzz(tmp_path / "a.edf", read)


@pytest.mark.parametrize("suffix", [".wav", ".flac"])
def test_audio(tmp_path, suffix):
    path, montage = tmp_path / f"a{suffix}", load_montage()
    write_audio([path], [np.array([one.digital for one in head(1, ["1"])])], 250, 0.25)
    fuzz(
        path,
        lambda path: require_finite_features(
            open_for_channels(path, ["FP1-F7"], montage, ReadOptions())
        ),
        120,
    )


TYPED = {
    ".lbl": "version = lbl_v1.0.0\nmontage = 0, FP1-F7: EEG FP1-REF -- EEG F7-REF\n"
    "number_of_levels = 1\nlevel[0] = 1\nsymbols[0] = {0: '(null)', 1: 'bckg', 2: 'seiz'}\n"
    "label = {0, 0, 12.5000, 40.2500, 0, [0.0, 0.0, 1.0]};\n",
    ".rec": "3,20.4,21.4,1\n21,30.0,31.0,6\n",
    "_ch003.lab": "2040000 2140000 spsw\n3000000 3100000 bckg\n",
    ".txt": "start;stop;label\n1,5;20;seizure\n30;41,25;seizure\n",
}


@pytest.mark.parametrize("suffix", [".csv", ".csv_bi", ".tse", "_events.tsv", ".edf", *TYPED])
def test_annotations(tmp_path, suffix):
    path = tmp_path / f"a{suffix}"
    if suffix in TYPED:
        path.write_text(TYPED[suffix])
    else:
        events = (Event(1.5, 4), Event(2, 3, "fnsz", "F7-T3"), Event(6, 9))
        write_annotation(path, Annotation("a", 10, events))

    def read(path):
        for event in read_annotation(path).events:
            assert 0 <= event.start <= event.stop < np.inf

    fuzz(path, read)


@pytest.mark.parametrize(
    ("name", "how"),
    [("a.ark", {}), ("a.ark", {"binary": False}), ("a.ark", {"compress": True}), ("a.gz", {})],
    ids=["binary", "text", "compressed", "gzipped"],
)
def test_archives(tmp_path, name, how):
    with ArkWriter(tmp_path / name, **how) as ark:
        ark.write("matrix", np.arange(30, dtype=np.float32).reshape(10, 3))
        ark.write("doubles", np.eye(2))
        ark.write("vector", np.ones(3, np.float32))
        ark.write("alignment", np.arange(4))
    fuzz(tmp_path / name, lambda path: list(read_ark(path)))
