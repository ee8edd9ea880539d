"""The recipes and `score` find a recording's labels in one way, and refuse the same things."""

import shutil

import numpy as np
import pytest

import corpus_trees as trees
import edf_bytes
import ictus
import vendor_files
from ictus import Annotation, Event, IctusError, write_annotation
from ictus.base.options import Conf
from ictus.corpora.data_dir import DataDir
from ictus.corpora.layouts import bids, tusz
from ictus.corpora.prepare import PrepareOptions
from ictus.io.annotations import is_detections, write_detections
from label_files import write_csv
from small_corpus import prepare, small_corpus, write_noise

TRUE = [(2, 8)]


@pytest.fixture
def corpus(tmp_path):
    """train/p1/a has no labels yet."""
    root = small_corpus(tmp_path / "corpus")
    (root / "train/p1/a.csv_bi").unlink()
    return root


def add_notes(path, *notes, seed=1):
    stamps = edf_bytes.stamps(range(10))
    for onset, length, text in notes:
        stamps[0] += f"+{onset}{f'{chr(21)}{length}' if length else ''}\x14{text}\x14\0".encode()
    return write_noise(path, seed, notes=stamps)


def trained_on(corpus, **options):
    return DataDir.load(prepare(corpus, **options) / "train").recordings["a"].seizures()


def scored(corpus, **options):
    """Seconds of `a` that are missed, and falsely found, by a hypothesis that holds TRUE."""
    spans = {"a": TRUE[0], "b": (2, 6), "c": (2, 6)}
    found = [Annotation(name, 10, (Event(*span),)) for name, span in spans.items()]
    epochs = ictus.score(corpus, found, **options)["epoch"]["seiz"]
    return epochs["misses"] / 4, epochs["false_alarms"] / 4


def assert_both_read(corpus, **options):
    assert (trained_on(corpus, **options), scored(corpus, **options)) == (TRUE, (0, 0))


def assert_both_refuse(corpus, message):
    for use in (trained_on, scored):
        with pytest.raises(IctusError, match=message):
            use(corpus)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("train/p1/a.txt", "start\tstop\tlabel\n2\t8\tseizure"),
        ("train/p1/a.CSV", "start,stop\n04:05:08,04:05:14"),
        ("train/p1/seizures.csv", "file,start,stop\na.edf,2,8"),
        ("seizures.tsv", "patient\tfile\tstart\tstop\np1\ta\t04:05:08\t04:05:14\np2\tb\t2\t6"),
        (
            "train/p1/p1-summary.txt",
            "File Name: a.edf\nNumber of Seizures in File: 1\n"
            "Seizure Start Time: 2 seconds\nSeizure End Time: 8 seconds",
        ),
    ],
)
def test_files_and_sheets(corpus, name, text):
    (corpus / name).write_text(text + "\n")
    (corpus / "dev/p2/b.txt").write_text("A report.\nSeen from 10 to 20.\n")
    assert_both_read(corpus)
    write_csv(corpus / "train/p1/a.csv_bi", 10, [(2, 7)])
    assert_both_refuse(corpus, f"a.csv_bi and .*{name} disagree")
    assert_both_read(corpus, prefer=name[-3:])


@pytest.mark.parametrize(
    "notes",
    [
        [(2, 6, "seizure")],
        [(1, 0, "Eyes open"), (2, 0, "Sz 1 onset"), (8, 0, "Sz 1 end"), (9, 1, "Photic 10 Hz")],
        [(2, 0, "Anfall Beginn"), (8, 0, "Anfall Ende")],
        [(2, 0, "Début de crise"), (8, 0, "Fin de crise")],
        [(2, 0, "EEG seizure start"), (3, 0, "Seizure"), (8, 0, "*seizure_stop*")],
    ],
)
def test_the_recordings_own_notes(corpus, notes):
    add_notes(corpus / "train/p1/a.edf", *notes)
    assert_both_read(corpus)
    write_csv(corpus / "train/p1/a.csv_bi", 10, TRUE)
    assert_both_read(corpus)
    write_csv(corpus / "train/p1/a.csv_bi", 10, [(0, 10, "bckg")])
    assert_both_refuse(corpus, "disagree: only the first marks a seizure from 2 to 8 s")


def test_notes_that_leave_doubt(corpus):
    add_notes(corpus / "train/p1/a.edf", (2, 6, "seizure"), (9, 0, "seizure?"))
    assert_both_refuse(corpus, r"unknown label 'seizure\?'")
    add_notes(corpus / "train/p1/a.edf", (3, 0, "Seizure onset"))
    assert_both_refuse(corpus, "has no end")
    write_csv(corpus / "train/p1/a.csv_bi", 10, TRUE)
    assert_both_read(corpus)
    (corpus / "train/p1/a.csv_bi").unlink()
    add_notes(corpus / "train/p1/a.edf", (1, 0, "Eyes open"))
    with pytest.raises(IctusError, match="has no labels"):
        trained_on(corpus)


@pytest.mark.parametrize(
    "words", [("Anfall Beginn", "Anfall Ende"), ("kohtaus alkaa", "kohtaus loppuu")]
)
def test_map_pairs_notes_in_any_language(tmp_path, words):
    path = add_notes(tmp_path / "a.edf", (2, 0, words[0]), (8, 0, words[1]))
    figures = ictus.score(path, Annotation("a", 10, (Event(2, 8),)), classes={"seiz": words})
    assert (figures["taes"]["seiz"]["hits"], figures["taes"]["seiz"]["false_alarms"]) == (1, 0)


def test_detections_are_labels_only_once_edited_or_trusted(corpus):
    stem, found = corpus / "train/p1/a", Annotation("a", 10, (Event(2, 7, confidence=0.9),))
    for ending in ("_events.tsv", ".csv_bi"):
        write_detections(stem.with_name(f"a{ending}"), found)
        assert_both_refuse(corpus, "is a detector's output that nobody has edited")
    with pytest.raises(IctusError, match="--trust-detections"):
        ictus.score(stem.with_suffix(".csv_bi"), found)
    assert (trained_on(corpus, trust_detections=True), scored(corpus, trust_detections=True)) == (
        [(2, 7)],
        (0, 1),
    )
    trees.write_lines(stem.with_suffix(".tse"), ["0 2 bckg", "2 8 seiz", "8 10 bckg"])
    assert_both_read(corpus)
    stem.with_suffix(".tse").unlink()
    stem.with_suffix(".csv_bi").write_text(
        stem.with_suffix(".csv_bi").read_text().replace("7.0", "8.0")
    )
    assert_both_read(corpus)


def test_output_from_before_the_mark_is_recognised_until_edited(tmp_path):
    found = Annotation("a", 4, (Event(1, 3, confidence=0.75),))
    for name in ("a.csv_bi", "a_events.tsv"):
        write_annotation(tmp_path / name, found)
    assert not is_detections(tmp_path / "a.csv_bi")
    (tmp_path / "a.html").touch()
    (tmp_path / "a_scores.csv").write_text("onset,score\n0,0.1\n1,0.7\n2,0.8\n3,0.1\n")
    assert is_detections(tmp_path / "a.csv_bi")
    assert is_detections(tmp_path / "a_events.tsv")
    write_annotation(tmp_path / "a.csv_bi", Annotation("a", 4))
    assert not is_detections(tmp_path / "a.csv_bi")


def test_one_name_in_two_folders(corpus, tmp_path):
    for suffix in (".edf", ".csv_bi"):
        (corpus / f"dev/p2/b{suffix}").rename(corpus / f"dev/p2/a{suffix}")
    (corpus / "all.csv").write_text("file,start,stop\na,2,8\n")
    with pytest.raises(IctusError, match="'a' could be in"):
        prepare(corpus)
    (corpus / "all.csv").write_text("file,start,stop\np1/a.edf,2,8\nlost.edf,1,2\n")
    data = prepare(corpus)
    assert "the rows of lost in" in (data / "summary.txt").read_text()
    (corpus / "all.csv").write_text("file,start,stop\np1/a.edf,2,8\n")
    for name, spans in {"p1_a": TRUE, "p2_a": [(2, 6)], "c": [(2, 6)]}.items():
        write_csv(tmp_path / "found" / f"{name}.csv_bi", 10, spans)
    assert ictus.score(corpus, tmp_path / "found")["taes"]["seiz"]["hits"] == 3
    assert (
        ictus.score(data / "train", tmp_path / "found", allow_extra=True)["taes"]["seiz"]["hits"]
        == 1
    )


def test_labels_kept_apart_from_the_corpus(corpus, tmp_path):
    sheet = tmp_path / "labels.csv"
    sheet.write_text("file,start,stop\na,2,8\n")
    with pytest.raises(IctusError, match=r"b.edf: has no labels in"):
        prepare(corpus, labels=str(sheet))
    sheet.write_text("start,stop\n2,8\n")
    with pytest.raises(IctusError, match="labels one recording"):
        prepare(corpus, labels=str(sheet))
    sheet.write_text("file,start,stop\na,2,8\nb,,\nc,1,2\n")
    assert trained_on(corpus, labels=str(sheet)) == TRUE
    for name in "abc":
        write_csv(tmp_path / "apart" / f"{name}.csv_bi", 10, TRUE)
    assert trained_on(corpus, labels=str(tmp_path / "apart")) == TRUE


def test_detections_in_unreviewed_time_are_not_scored(corpus):
    labels = Annotation("a", 10, (Event(2, 4),), ((5, 10),))
    write_annotation(corpus / "train/p1/a.csv_bi", labels)
    found = Annotation("a", 10, (Event(2, 6), Event(7, 9)))
    for reference in (labels, corpus / "train/p1", prepare(corpus) / "train"):
        figures = ictus.score(reference, [found])
        assert (figures["duration"], figures["ovlp"]["seiz"]["false_alarms"]) == (5, 0)
        assert figures["epoch"]["seiz"]["false_alarms"] == 4


def prepared(layout, corpus):
    layout.main(corpus, corpus.parent / "data", options=PrepareOptions.load(), conf=Conf())
    return corpus.parent / "data"


def test_bids_takes_the_split_in_participants_tsv(tmp_path):
    homes = {"sub-1": "eval", "sub-2": "eval", "sub-3": "dev", "sub-4": "eval", "sub-5": "train"}
    for seed, subject in enumerate(homes):
        write_noise(tmp_path / f"bids/{subject}/eeg/{subject}_eeg.edf", seed)
        write_annotation(tmp_path / f"bids/{subject}/eeg/{subject}_events.tsv", Annotation("x", 10))
    rows = ["participant_id\tTUH_id\tsplit", *(f"{s}\taaa\t{home}" for s, home in homes.items())]
    trees.write_lines(tmp_path / "bids/participants.tsv", rows)
    lines = (prepared(bids, tmp_path / "bids") / "patient2split").read_text().splitlines()
    assert dict(map(str.split, lines)) == homes
    trees.write_lines(tmp_path / "bids/participants.tsv", rows[:1] + rows[2:])
    with pytest.raises(IctusError, match="gives sub-1 no split"):
        prepared(bids, tmp_path / "bids")


def test_early_tusz_has_doubled_sessions_and_overrunning_seizures(tmp_path):
    root = tmp_path / "v2.0.0"
    for seed, split in enumerate(["train", "dev", "eval"]):
        path = root / f"edf/{split}/aa{split}/s003_2015/01_tcp_ar/aa{split}_s003_t000.edf"
        write_noise(path, seed)
        write_csv(path.with_suffix(".csv_bi"), 10, [(4, 12.5)])
    shutil.copytree(path.parent, path.parent.with_name("03_tcp_ar_a"))
    data = prepared(tusz, root)
    (kept,) = DataDir.load(data / "eval").recordings.values()
    assert (kept.path.parent.name, kept.seizures()) == ("03_tcp_ar_a", [(4, 10)])
    summary = (data / "summary.txt").read_text()
    assert "is clipped" in summary
    assert f"left out: {path}" in summary
    found = Annotation("aadev_s003_t000", 10, (Event(4, 10),))
    assert ictus.score(root / "edf/dev", found)["taes"]["seiz"]["hits"] == 1
    with pytest.raises(IctusError, match="runs past the end"):
        prepared(tusz, root.rename(tmp_path / "v2.0.3"))


def test_whole_head_and_channel_events_in_one_file(corpus):
    events = (Event(0, 10, "artf"), Event(2, 4, "fnsz"), Event(4, 8, "seiz", "C3-P3"))
    for suffix in (".csv", ".csv_bi"):
        write_annotation(corpus / f"train/p1/a{suffix}", Annotation("a", 10, events))
        assert (trained_on(corpus), scored(corpus, ignore=["artf"])) == (TRUE, (0, 0))


@pytest.mark.parametrize("write", ["brainvision", "fif", "eeglab", "persyst"])
def test_markers_of_other_formats(corpus, write):
    pytest.importorskip("mne")
    (corpus / "train/p1/a.edf").unlink()
    shape = len(edf_bytes.ELECTRODES), 10 * vendor_files.RATE
    samples = np.random.default_rng(0).normal(0, 20, shape)
    notes = [(1, 0, "Eyes open"), (2, 0, "Seizure start"), (8, 0, "Seizure end")]
    getattr(vendor_files, write)(corpus / "train/p1/a", edf_bytes.ELECTRODES, samples, notes=notes)
    assert_both_read(corpus)


def test_eeg_that_cannot_be_read_is_listed_as_left_out(corpus):
    (corpus / "train/p1/a.edf").rename(corpus / "train/p1/a.trc")
    write_csv(write_noise(corpus / "train/p1/d.edf", 4).with_suffix(".csv_bi"), 10, TRUE)
    assert "a.trc: " in (prepare(corpus) / "summary.txt").read_text()
