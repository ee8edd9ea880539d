import shutil

import pytest

from ictus import IctusError
from ictus.base.options import Conf
from ictus.corpora.data_dir import DataDir
from ictus.corpora.layouts import iiic, tuev, tuh_unsplit, unlabelled
from ictus.corpora.prepare import PrepareOptions
from ictus.corpora.simulate import event_corpora
from ictus.io.events import Event
from ictus.io.table import read_table
from small_corpus import write_noise


def simulated(root, layout):
    settings = {"layout": layout, "patients": 8, "unlabelled_patients": 1, "seconds": 70}
    event_corpora.main(root, options=event_corpora.EventCorpusOptions.load(**settings))
    return root / "labelled"


def prepared(step, corpus, data):
    step(corpus, data, options=PrepareOptions.load(), conf=Conf())
    return {one.name: DataDir.load(one) for one in data.iterdir() if (one / "wav.scp").exists()}


def labels_in(splits):
    entries = (entry for data in splits.values() for entry in data.recordings.values())
    return {entry.id: entry.annotation.events for entry in entries}


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    return simulated(tmp_path_factory.mktemp("tuev"), "tuev")


@pytest.fixture
def corpus(original, tmp_path):
    return shutil.copytree(original, tmp_path / "tuh [events]")


def test_tuev_keeps_its_eval_and_reads_rec_and_lab_alike(corpus, tmp_path):
    splits = prepared(tuev.main, corpus, tmp_path / "data")
    assert sorted(splits["eval"].recordings) == ["spsw_006_a_", "spsw_007_a_1"]
    assert len(splits["train"].patients) + len(splits["dev"].patients) == 6
    from_rec = labels_in(splits)
    found = {event.label for events in from_rec.values() for event in events}
    assert found == {"spsw", "gped", "pled", "eyem", "artf", "bckg"}
    for path in corpus.rglob("*.rec"):
        path.unlink()
    assert labels_in(prepared(tuev.main, corpus, tmp_path / "from_lab")) == from_rec


def test_tuev_channel_numbers_codes_and_older_names(corpus, tmp_path):
    edf = corpus / "edf" / "train" / "00000021" / "00000021_00000001.edf"
    write_noise(edf, seed=0, seconds=40)
    with pytest.raises(IctusError, match=r"has no 00000021_00000001\.rec"):
        prepared(tuev.main, corpus, tmp_path / "data")
    edf.with_suffix(".rec").write_text("3,20.4,21.4,1\n21,30.0,31.0,2\n")
    events = labels_in(prepared(tuev.main, corpus, tmp_path / "data"))[edf.stem]
    assert events == (Event(20.4, 21.4, "spsw", "T5-O1"), Event(30, 31, "gped", "P4-O2"))


@pytest.mark.parametrize(
    ("layout", "labels"),
    [("tusl", "seiz slow bckg"), ("tuar", "eyem chew shiv musc elec")],
)
def test_a_corpus_without_splits_gets_a_saved_one(tmp_path, layout, labels):
    corpus = simulated(tmp_path / "corpus", layout)
    splits = prepared(getattr(tuh_unsplit, layout), corpus, tmp_path / "data")
    homes = {patient: split for split, data in splits.items() for patient in data.patients}
    assert len(homes) == sum(len(data.patients) for data in splits.values()) == 8
    assert read_table(tmp_path / "data" / "patient2split") == homes
    found = {event.label for events in labels_in(splits).values() for event in events}
    assert found - {"fnsz", "gnsz"} == set(labels.split())
    assert any(entry.seizures() for data in splits.values() for entry in data.recordings.values())
    with pytest.raises(IctusError, match="--labels"):
        tuev.find(corpus)


def test_unlabelled_recordings_of_tested_patients_are_left_out(original, tmp_path, capsys):
    tested = prepared(tuev.main, original, tmp_path / "data")["dev"].patients[0]
    more = shutil.copytree(original.with_name("unlabelled"), tmp_path / "more")
    shutil.copyfile(next(more.rglob("*.edf")), more / f"{tested}_s002_t000.edf")
    found = prepared(unlabelled.main, more, tmp_path / "data")["unlabelled"]
    assert [entry.labelled for entry in found.recordings.values()] == [False]
    assert f"{tested}_s002_t000.edf, whose patient is in dev or eval" in capsys.readouterr().err


def test_a_clips_name_labels_its_middle(original, tmp_path):
    (clips := tmp_path / "clips").mkdir()
    for name in ("SZ_sample1", "LPD_sample1"):
        shutil.copyfile(next(original.rglob("*.edf")), clips / f"{name}.edf")
    iiic.main(clips, tmp_path / "all", options=PrepareOptions.load(), conf=Conf())
    found = labels_in({"all": DataDir.load(tmp_path / "all")})
    assert found == {"SZ_sample1": (Event(30, 40, "seiz"),), "LPD_sample1": (Event(30, 40, "lpd"),)}
    (clips / "SZ_sample1.edf").rename(clips / "sample1.edf")
    with pytest.raises(IctusError, match=r"sample1\.edf: must begin with"):
        iiic.main(clips, tmp_path / "all", options=PrepareOptions.load(), conf=Conf())
