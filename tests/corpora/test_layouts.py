"""Each corpus's preparation, on a simulated tree in its layout and on the real label files."""

import csv
import json
import re
import shutil
from importlib import import_module

import pytest

import corpus_trees as trees
from ictus.base.errors import IctusError
from ictus.base.options import read_conf
from ictus.cli.step import call_with_arguments
from ictus.corpora.data_dir import DataDir
from ictus.corpora.layouts import chbmit, nedc, siena, tusz
from ictus.corpora.splits import SPLITS
from ictus.corpora.validate import find_faults


@pytest.fixture
def prepared(root, tmp_path):
    """Prepare tmp_path/corpus as a recipe does; gives the splits and the summary."""

    def run(recipe, *options, corpus=tmp_path / "corpus"):
        conf, data = root / "egs" / recipe / "conf", tmp_path / "data"
        layout = {name: value for _, name, value in read_conf(conf / "recipe.conf")}["prepare"]
        arguments = ["--conf-dir", conf, *options, corpus, data]
        main = import_module(f"ictus.corpora.layouts.{layout}").main
        call_with_arguments(main, list(map(str, arguments)), layout)
        splits = {split: DataDir.load(data / split) for split in SPLITS}
        return splits, json.loads((data / "summary.json").read_text())

    return run


def recordings(splits):
    return {key: entry for data in splits.values() for key, entry in data.recordings.items()}


def channels(splits, recording):
    utterances = (one for data in splits.values() for one in data.utterances.values())
    return {one.channel for one in utterances if one.recording == recording}


@pytest.mark.parametrize("tree", trees.RECIPES)
def test_every_recording_and_seizure_is_found(tree, prepared, tmp_path):
    truth = tree(tmp_path / "corpus")
    splits, summary = prepared(trees.RECIPES[tree])
    assert {key: entry.seizures() for key, entry in recordings(splits).items()} == truth
    patients = [patient for data in splits.values() for patient in data.patients]
    assert len(patients) == len(set(patients)) == {trees.chbmit: 6, trees.siena: 6}.get(tree, 4)
    assert sum(one["seizures"] for one in summary["splits"].values()) == sum(
        map(len, truth.values())
    )
    assert [fault for split in SPLITS for fault in find_faults(tmp_path / "data" / split)] == []


def test_row_24_both_tusz_generations_load_and_record_their_release(prepared, tmp_path):
    trees.tusz_v2(tmp_path / "store" / "v2.0.3")
    (tmp_path / "corpus").mkdir()
    (tmp_path / "corpus" / "v2.0.3").symlink_to(tmp_path / "store" / "v2.0.3")
    (tmp_path / "store" / "v2.0.3" / "loop").symlink_to(tmp_path / "corpus")
    splits, summary = prepared("tusz")
    assert summary["release"] == "v2.0.3"
    assert splits["dev"].patients == ["aaaaaaac"]
    assert len(channels(splits, "aaaaaaab_s001_t000")) == 20
    assert len(channels(splits, "aaaaaaaa_s002_t000")) == 22
    assert re.search(
        r"aaaaaaab_s001_t000.csv:\d+: a seizure row of no length", summary["left_out"][0]
    )

    trees.tusz_v1(tmp_path / "old")
    (tmp_path / "old" / "_AAREADME.txt").write_text("Database: invented\nVersion: 1.5.0\n")
    splits, summary = prepared("tusz", corpus=tmp_path / "old")
    assert summary["release"] == "v1.5.0"
    events = recordings(splits)["00012345_s001_t003"].channel_events("F3-C3")
    assert [event[:3] for event in events if event.label != "bckg"] == [(10, 25, "gnsz")]


def test_row_24_finding_nothing_is_an_error(tmp_path):
    with pytest.raises(IctusError, match=r"holds no \.edf"):
        tusz.find(tmp_path)
    with pytest.raises(IctusError, match="no such corpus"):
        tusz.find(tmp_path / "absent")


@pytest.mark.parametrize("test_split", ["dev_test", "dev", "eval"])
def test_tusz_v1_never_tunes_on_the_published_test_set(test_split, prepared, tmp_path):
    trees.tusz_v1(tmp_path / "corpus", test_split)
    if test_split == "dev":
        trees.write_tuh(tmp_path / "corpus/edf/eval/01_tcp_ar/00009999_s001_t000.edf", [])
    splits, summary = prepared("tusz")
    assert splits["eval"].patients == ["00006546"]
    assert set(splits["dev"].patients) < {"00012345", "00000258", "00000259"}
    assert summary["release"].startswith("v1.x")
    assert any("blind" in line for line in summary["left_out"]) == (test_split == "dev")


def test_row_25_chb21_goes_with_chb01_and_the_split_is_saved(prepared, tmp_path):
    trees.chbmit(tmp_path / "corpus")
    splits, _ = prepared("chbmit")
    assert recordings(splits)["chb21_19"].patient == "chb01"
    assert {len(channels(splits, key)) for key in recordings(splits)} == {18}
    saved = shutil.copy(tmp_path / "data" / "patient2split", tmp_path / "saved")
    lists = {split: data.patients for split, data in splits.items()}
    assert saved.read_text() == "".join(sorted(f"{p} {s}\n" for s in lists for p in lists[s]))
    reseeded, _ = prepared("chbmit", "--seed", 1)
    assert {split: data.patients for split, data in reseeded.items()} != lists
    pinned, _ = prepared("chbmit", "--seed", 1, "--split-file", saved)
    assert {split: data.patients for split, data in pinned.items()} == lists


def test_chbmit_files_and_summaries_must_agree(prepared, tmp_path):
    trees.chbmit(tmp_path / "corpus")
    (tmp_path / "corpus/chb09/chb09_08.edf").rename(tmp_path / "corpus/chb01/chb01_99.edf")
    (tmp_path / "corpus/chb24/chb24_02.edf.seizures").touch()
    with pytest.raises(IctusError) as caught:
        prepared("chbmit")
    for fault in (
        "chb01_99.edf: is not listed",
        "chb24_02.edf: is not",
        "chb09_08.edf (2 seizures)",
    ):
        assert fault in str(caught.value)


@pytest.mark.parametrize(
    ("read", "text", "fault"),
    [
        (chbmit.read_summary, "File Name: a.edf|Number of Seizures in File: 1", ":1: a.edf needs"),
        (chbmit.read_summary, "File Name: a.edf|Number of Seizures in File: x", ":2: expected"),
        (chbmit.read_summary, "<html>", "no 'File Name:'"),
        (siena.read_list, "File name: PN01.edf|Start time: 25.00.00", ":2: expected a time"),
        (siena.read_list, "File name: PN01.edf|End time: 10.00.00", ":2: expected a file"),
        (siena.read_list, "File name: PN01.edf|Start time: 10.00.00", "lacks its start or end"),
    ],
)
def test_damaged_listings_are_refused(read, text, fault, tmp_path):
    trees.write_lines(tmp_path / "list.txt", text.split("|"))
    with pytest.raises(IctusError, match=fault):
        read(tmp_path / "list.txt")


def test_real_chbmit_summaries_give_the_known_totals(shared):
    files = sorted((shared / "annotations" / "chbmit").glob("chb*-summary.txt"))
    listing = {name: one for file in files for name, one in chbmit.read_summary(file).items()}
    counts = [len(one.events) for one in listing.values()]
    assert (len(counts), sum(map(bool, counts)), sum(counts)) == (686, 141, 198)
    assert {chbmit.patient_of(name[:5]) for name in listing} == {
        f"chb{number:02d}" for number in range(1, 25) if number != 21
    }
    assert chbmit.patient_of("chb21") == "chb01"


def test_real_siena_lists_agree_with_the_subject_table(shared):
    folder = shared / "annotations" / "siena"
    rows = csv.DictReader((folder / "subject_info.csv").read_text().splitlines())
    counts = {row["patient_id"]: int(row[" number_seizures"]) for row in rows}
    for patient, lengths in {"PN00": [70, 54, 60, 74, 67], "PN16": [123, 107]}.items():
        listing = siena.read_list(folder / f"Seizures-list-{patient}.txt")
        assert [
            end - start for one in listing.values() for _, start, end in one.seizures
        ] == lengths
        assert len(lengths) == counts[patient]


@pytest.mark.parametrize(
    ("paths", "pattern", "patients"),
    [
        ("ar/a_s001_t000 le/a_s002_t000 le/b_s001_t000", "", "a a b"),
        ("top/a/1 top/a/2 top/b/1", "", "a a b"),
        ("dev/a/1 train/b/1", "", "a b"),
        ("site_1_x site_1_y site_2_x", "", "1 1 2"),
        ("2019/p1-a 2020/p1-b 2020/p2-a", r"/(p\d)-", "p1 p1 p2"),
    ],
)
def test_patients_in_an_unknown_tree(paths, pattern, patients, tmp_path):
    for path in paths.split():
        trees.write_lines(tmp_path / f"{path}.edf", [])
    assert [source.patient for source in nedc.find(tmp_path, pattern).sources] == patients.split()
    with pytest.raises(IctusError, match="must match every file"):
        nedc.find(tmp_path, "(nobody)")
