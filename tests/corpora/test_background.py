"""Seizure-free people added to a corpus; one signal in two splits; time that nobody reviewed."""

import json
import shutil
from dataclasses import replace

import numpy as np
import pytest

import edf_bytes
from ictus import Annotation, Event, IctusError, write_annotation
from ictus.base.options import Conf
from ictus.corpora.build import with_montage
from ictus.corpora.data_dir import DataDir
from ictus.corpora.fingerprints import same_signals
from ictus.corpora.layouts import unlabelled
from ictus.corpora.prepare import PrepareOptions
from ictus.corpora.validate import find_faults
from ictus.corpora.verbs import combine
from ictus.signal.montage import load_montage
from label_files import write_csv
from small_corpus import noise_traces, prepare, small_corpus, write_noise


@pytest.fixture
def corpus(tmp_path):
    return small_corpus(tmp_path / "corpus")


def test_background_people_are_dealt_by_name_and_need_no_labels(corpus, tmp_path):
    for seed, person in enumerate("gfedcba", 10):
        write_noise(tmp_path / "quiet" / person / "visit" / "rest.edf", seed)
    data = prepare(corpus, background=str(tmp_path / "quiet"))
    summary = json.loads((data / "summary.json").read_text())["background"]
    splits = ["train", "train", "dev", "train", "eval", "train", "train"]
    assert summary["people"] == dict(zip("abcdefg", splits, strict=True))
    dev = DataDir.load(data / "dev")
    dev.require_labels()
    assert (dev.patients, dev.recordings["c_rest"].seizures()) == (["c", "p2"], [])

    write_csv(tmp_path / "quiet/a/visit/rest.csv_bi", 10, [(1, 2)])
    with pytest.raises(IctusError, match=r"rest.csv_bi:6: marks a seizure"):
        prepare(corpus, background=str(tmp_path / "quiet"))


def test_background_may_bring_its_own_split(corpus, tmp_path):
    write_noise(tmp_path / "quiet/eval/a/rest.edf", 10)
    data = prepare(corpus, background=str(tmp_path / "quiet"))
    assert DataDir.load(data / "eval").patients == ["a", "p3"]
    write_noise(tmp_path / "quiet/loose.edf", 11)
    with pytest.raises(IctusError, match=r"loose.edf: lies outside"):
        prepare(corpus, background=str(tmp_path / "quiet"))


SAVED_AGAIN = {
    "another header": lambda traces: (traces, {"patient": "Z", "clock": "09.09.0909.09.09"}),
    "order": lambda traces: (traces[::-1], {}),
    "records": lambda traces: ([replace(t, per_record=500) for t in traces], {"seconds": 2}),
    "gain": lambda traces: ([replace(t, physical=(-800, 800)) for t in traces], {}),
    "bdf": lambda traces: (traces, {"bdf": True}),
    "ecg": lambda traces: ([*traces, edf_bytes.trace("ECG", edf_bytes.noise(10))], {}),
    "coarser": lambda traces: (
        [replace(t, digital=np.rint(t.digital / 4), limits=(-8000, 8000)) for t in traces],
        {},
    ),
}


@pytest.mark.parametrize("how", SAVED_AGAIN)
def test_the_same_signal_in_two_splits_is_refused(corpus, how):
    traces, header = SAVED_AGAIN[how](noise_traces(1))
    edf_bytes.write(corpus / "eval/p3/c.edf", traces, **header)
    with pytest.raises(IctusError, match=r"a.edf in train and .*c.edf in eval hold the same"):
        prepare(corpus)


def test_flat_files_and_a_shared_beginning_are_not_the_same_signal(corpus):
    for folder in ("train/p1", "dev/p2"):
        flat = [replace(t, digital=0 * t.digital) for t in noise_traces(1)]
        edf_bytes.write(corpus / folder / "flat.edf", flat)
        write_csv(corpus / folder / "flat.csv_bi", 10, [])
    traces = noise_traces(1)
    for trace, other in zip(traces, noise_traces(9), strict=True):
        trace.digital[2000:] = other.digital[2000:]
    edf_bytes.write(corpus / "eval/p3/c.edf", traces)
    assert list(DataDir.load(prepare(corpus) / "train").fingerprints()) == ["a"]


def test_format_1_opens_whole_and_combines_with_format_2(corpus, tmp_path):
    data = prepare(corpus)
    new = DataDir.load(data / "train")
    manifest = data / "train/data.json"
    manifest.write_text(manifest.read_text().replace('version": 2', 'version": 1'))
    (data / "train/reco2fingerprint").unlink()
    assert find_faults(data / "train") == []
    assert DataDir.load(data / "train").fingerprints() == new.fingerprints()
    combine(tmp_path / "both", [data / "train", data / "dev"])
    both = DataDir.load(tmp_path / "both").fingerprints()
    assert same_signals(both, new.fingerprints()) == [("a", "a")]
    entries = {key: replace(entry, fingerprint="") for key, entry in new.recordings.items()}
    assert DataDir.load(data / "train") == replace(new, recordings=entries)


def test_unreviewed_time_is_in_no_segment(corpus):
    labels = Annotation("a", 10, (Event(2, 6),), ((0, 1.5), (8, 10)))
    write_annotation(corpus / "train/p1/a.csv_bi", labels)
    shutil.copy(corpus / "train/p1/a.edf", corpus / "train/p1/unseen.edf")
    write_annotation(corpus / "train/p1/unseen.csv_bi", Annotation("unseen", 10, (), ((0, 10),)))
    data = prepare(corpus)
    train = DataDir.load(data / "train")
    for cut in (train, with_montage(train, load_montage("banana"))):
        assert {one[4:] for one in cut.utterances.values()} == {(1.5, 8)}
        assert [entry.signal_seconds for entry in cut.recordings.values()] == [6.5]
    assert "unseen.edf, which nobody reviewed" in (data / "summary.txt").read_text()


def test_self_training_gets_no_copy_of_a_tested_recording(corpus, tmp_path):
    data = prepare(corpus)
    shutil.copy(
        corpus / "eval/p3/c.edf", write_noise(tmp_path / "more/x/new.edf", 10).with_stem("copy")
    )
    unlabelled.main(tmp_path / "more", data, options=PrepareOptions.load(), conf=Conf())
    assert list(DataDir.load(data / "unlabelled").recordings) == ["new"]
