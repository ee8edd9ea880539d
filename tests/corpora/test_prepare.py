"""The checks that every preparation makes."""

import json
import shutil

import pytest

import edf_bytes
from corpus_trees import write_csv
from ictus.base.errors import IctusError
from ictus.base.options import Conf
from ictus.corpora.data_dir import DataDir
from ictus.corpora.layouts import custom
from ictus.corpora.prepare import PrepareOptions
from ictus.corpora.validate import find_faults
from simulated import make_corpus

FIRST = "train/sim_train01/sim_train01_r01"


@pytest.fixture(scope="module")
def pristine(tmp_path_factory):
    return make_corpus(tmp_path_factory.mktemp("corpus"), seconds=40, rate=128)


@pytest.fixture
def corpus(pristine, tmp_path):
    return shutil.copytree(pristine, tmp_path / "my corpus")


def prepare(corpus, **options):
    data = corpus.parent / "data"
    custom.main(corpus, data, options=PrepareOptions.load(**options), conf=Conf())
    return data


def summary(data):
    return json.loads((data / "summary.json").read_text())


def relabel(corpus, rows):
    (corpus / f"{FIRST}.csv_bi").unlink(missing_ok=True)
    write_csv(corpus / f"{FIRST}.csv", rows)


def first_entry(data):
    return DataDir.load(data / "train").recordings["sim_train01_r01"]


def rename(corpus, old, new):
    (corpus / new).parent.mkdir(exist_ok=True)
    for suffix in (".edf", ".csv", ".csv_bi"):
        (corpus / f"{old}{suffix}").rename(corpus / f"{new}{suffix}")


def test_all_faults_are_listed_and_nothing_is_written(corpus, capsys):
    relabel(corpus, [("TERM", 30, 41, "seiz")])
    (corpus / "train/sim_train02/sim_train02_r01.edf").write_text("not an EDF")
    for labels in corpus.glob("dev/sim_dev01/*.csv*"):
        labels.unlink()
    (corpus / "eval/sim_eval01/sim_eval01_r01.csv").unlink()
    write_csv(corpus / "eval/sim_eval01/sim_eval01_r01.csv_bi", [("TERM", 1, 9, "siez")])
    shutil.copy(corpus / f"{FIRST}.edf", corpus / "train" / "stray.edf")
    faults = [
        "sim_train01_r01.csv:7: seiz from 30 to 41 s runs past the end",
        "sim_train02_r01.edf",
        "sim_dev01_r01.edf: has no labels",
        "sim_eval01_r01.csv_bi:7: unknown label 'siez'",
        "stray.edf: lies outside",
    ]
    with pytest.raises(IctusError) as caught:
        prepare(corpus)
    assert [fault for fault in faults if fault not in str(caught.value)] == []
    assert not (corpus.parent / "data").exists()

    data = prepare(corpus, skip_bad_files=True)
    for account in (capsys.readouterr().err, (data / "summary.txt").read_text()):
        assert [fault for fault in faults if fault not in account] == []
    assert [one["recordings"] for one in summary(data)["splits"].values()] == [2, 1, 1]


def test_a_split_emptied_by_bad_files_is_not_refilled_from_train(corpus):
    for labels in corpus.glob("dev/*/*.csv*"):
        labels.unlink()
    with pytest.raises(IctusError, match="no usable recording for dev"):
        prepare(corpus, skip_bad_files=True)


def test_labels_of_a_longer_recording_are_refused(corpus):
    labels = corpus / f"{FIRST}.csv_bi"
    labels.write_text(labels.read_text().replace("duration = 40", "duration = 90"))
    with pytest.raises(IctusError, match=r"csv_bi:3: describes 90 s"):
        prepare(corpus)


def test_channels_are_respelt_and_a_rounded_end_is_clipped(corpus):
    relabel(
        corpus, [("t7-p7", 5, 40.01, "FNSZ"), ("F7-Fp1", 5, 9, "fnsz"), ("TERM", 1, 2, "cough")]
    )
    events = first_entry(prepare(corpus, extra_labels=("Cough",))).annotation.events
    assert [event[:4] for event in events] == [
        (1, 2, "cough", "TERM"),
        (5, 9, "fnsz", "FP1-F7"),
        (5, 40, "fnsz", "T3-T5"),
    ]


def test_a_seizure_on_channels_outside_the_montage_is_still_trained_on(corpus):
    relabel(corpus, [("A1-T3", 5, 15, "fnsz"), ("F7-T3", 20, 30, "fnsz")])
    data = prepare(corpus, montage="banana")
    assert [event[:2] for event in first_entry(data).channel_events("FZ-CZ")] == [(5, 15)]
    assert any("on no channel in use" in note for note in summary(data)["notes"])


def test_gaps_keep_true_time_and_are_not_counted(corpus):
    onsets = edf_bytes.stamps([*range(10), *range(30, 40)])
    edf_bytes.write(corpus / f"{FIRST}.edf", edf_bytes.head(20), notes=onsets, marker="EDF+D")
    relabel(corpus, [("TERM", 12, 18, "seiz"), ("TERM", 32, 38, "seiz")])
    data = prepare(corpus)
    utterances = DataDir.load(data / "train").utterances.values()
    assert {one[4:] for one in utterances if one.patient == "sim_train01"} == {(0, 10), (30, 40)}
    assert summary(data)["splits"]["train"]["hours"] == round((20 + 3 * 40) / 3600, 4)
    assert any("at 12 s lies in a gap" in note for note in summary(data)["notes"])


def test_row_25_a_patient_in_two_splits_is_refused(corpus, tmp_path):
    (corpus / "dev/sim_dev01").rename(corpus / "dev/sim_train01")
    with pytest.raises(IctusError, match=r"patient sim_train01 is in dev .* and train"):
        prepare(corpus, skip_bad_files=True)
    (tmp_path / "homes").write_text("sim_train01 train\nsim_train02 none\n")
    data = prepare(corpus, split_file=str(tmp_path / "homes"))
    assert DataDir.load(data / "train").patients == ["sim_train01", "sim_train03", "sim_train04"]
    assert DataDir.load(data / "dev").patients == ["sim_dev02"]
    assert "patient sim_train02" in summary(data)["left_out"][0]
    (tmp_path / "homes").write_text("sim_trian01 train\n")
    with pytest.raises(IctusError, match="has no patient sim_trian01"):
        prepare(corpus, split_file=str(tmp_path / "homes"))


def test_row_29_utterances_and_patients_sort_alike(corpus):
    for number, patient in enumerate(["1", "13", "1_2", "1-0"], 1):
        (corpus / f"train/sim_train0{number}").rename(corpus / "train" / patient)
    rows = [line.split() for line in (prepare(corpus) / "train/utt2spk").read_bytes().splitlines()]
    assert rows == sorted(rows) == sorted(rows, key=lambda row: row[::-1])


def test_row_31_names_with_spaces_get_clean_unique_ids(corpus):
    rename(corpus, FIRST, "train/Anna B/day 1 (night)")
    rename(corpus, "dev/sim_dev01/sim_dev01_r01", "dev/Zoë/day 1 (night)")
    data = prepare(corpus)
    entry = DataDir.load(data / "train").recordings["Anna_B_day_1_night_"]
    assert entry.path == corpus / "train/Anna B/day 1 (night).edf"
    assert "Zoë_day_1_night_" in DataDir.load(data / "dev").recordings
    assert find_faults(data / "train") == find_faults(data / "dev") == []

    rename(corpus, "train/sim_train02/sim_train02_r01", "train/Anna B/day_1_night_")
    rename(corpus, "train/sim_train03/sim_train03_r01", "train/Anna_B/other")
    with pytest.raises(
        IctusError, match=r"(?s)day_1_night_.edf get one id.*both get the id Anna_B"
    ):
        prepare(corpus)


def test_a_path_that_wav_scp_cannot_hold_is_refused(corpus):
    rename(corpus, FIRST, "train/sim_train01/two\nlines")
    with pytest.raises(IctusError, match="one line of UTF-8"):
        prepare(corpus)


def test_features_stay_until_the_signal_changes(corpus):
    train = prepare(corpus) / "train"
    (train / "feats.scp").write_text("made later\n")
    before = {path: path.stat().st_ino for path in train.iterdir()}
    prepare(corpus)
    assert {path: path.stat().st_ino for path in train.iterdir()} == before
    relabel(corpus, [("TERM", 1, 2, "seiz")])
    assert first_entry(prepare(corpus)).seizures() == [(1, 2)]
    assert (train / "feats.scp").exists()
    prepare(corpus, montage="banana")
    assert not (train / "feats.scp").exists()


def test_real_clips_give_their_published_totals(shared, tmp_path):
    custom.main(shared / "clips", tmp_path, options=PrepareOptions.load(), conf=Conf())
    keys = ("patients", "recordings", "seizures", "seizure_seconds")
    assert [[one[key] for key in keys] for one in summary(tmp_path)["splits"].values()] == [
        [16, 224, 127, 6218],
        [5, 43, 26, 1614],
        [6, 28, 19, 1484],
    ]
