"""The scripts in utils/ that work on data directories."""

import errno
import subprocess
from pathlib import Path

import numpy as np
import pytest

from ictus.base.errors import IctusError
from ictus.corpora import verbs
from ictus.corpora.data_dir import DataDir
from ictus.corpora.fix import fix
from ictus.corpora.tables import table_paths
from ictus.corpora.validate import find_faults, validate
from ictus.features.extract import make_feats
from ictus.features.feature_set import FeatureSet
from ictus.features.front_end import FeatureOptions
from ictus.jobs.runner import Runner
from simulated import make_data


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    data = make_data(tmp_path_factory.mktemp("verbs"), seconds=10, recordings=2, rate=250)
    make_feats(data / "train", options=FeatureOptions.load(cmvn=True), runner=Runner(nj=1))
    return data


@pytest.fixture
def train(data, tmp_path):
    verbs.copy(data / "train", tmp_path / "my train")
    return tmp_path / "my train"


def contents(directory):
    return {path.name: path.read_text() for path in table_paths(directory)}


def rewrite(path, change):
    path.write_text("".join(change(path.read_text().splitlines(keepends=True))))


def test_split_and_combine_undo_each_other(train, tmp_path):
    verbs.split(train, 3)
    parts = sorted((train / "split3").iterdir())
    assert sorted(len(DataDir.load(part).patients) for part in parts) == [1, 1, 2]
    assert [find_faults(part) for part in parts] == [[], [], []]
    verbs.combine(tmp_path / "whole", parts)
    assert contents(tmp_path / "whole") == contents(train)
    assert FeatureSet(tmp_path / "whole").front_end == FeatureSet(train).front_end


def test_split_falls_back_on_recordings_and_lowers_nj(train, capsys):
    verbs.split(train, 50)
    assert "lowered from 50" in capsys.readouterr().err
    assert [len(DataDir.load(part).recordings) for part in (train / "split8").iterdir()] == [1] * 8


def test_a_subset_carries_features_and_unknown_tables(train, tmp_path):
    (train / "spk2age").write_text("".join(f"sim_train0{n} {20 + n}\n" for n in range(1, 5)))
    verbs.subset_patients(train, ["sim_train02"], tmp_path / "one")
    assert (tmp_path / "one" / "spk2age").read_text() == "sim_train02 22\n"
    part, whole = FeatureSet(tmp_path / "one"), FeatureSet(train)
    assert part.stretches == [info for info in whole.stretches if info.patient == "sim_train02"]
    info = part.stretches[0]
    np.testing.assert_array_equal(part.read(info).feats, whole.read(info).feats)
    with pytest.raises(IctusError, match="has no patient nobody"):
        verbs.subset_patients(train, ["nobody"], tmp_path / "one")
    with pytest.raises(IctusError, match="is also the source"):
        verbs.subset_patients(train, ["sim_train02"], train)


def test_scripts_take_kaldis_arguments(root, train, tmp_path):
    def run(script, *arguments):
        subprocess.run([root / "utils" / script, *arguments], check=True)

    run("subset_data_dir.sh", "--first", train, "23", tmp_path / "a")
    assert list(DataDir.load(tmp_path / "a").recordings) == ["sim_train01_r01", "sim_train01_r02"]
    run(
        "copy_data_dir.sh", "--spk-prefix", "x-", "--reco-prefix=x-", tmp_path / "a", tmp_path / "b"
    )
    run("combine_data.sh", tmp_path / "c", tmp_path / "a", tmp_path / "b")
    run("split_data.sh", "--per-utt", tmp_path / "c", "2")
    run("fix_data_dir.sh", tmp_path / "c")
    run("validate_data_dir.sh", "--no-feats", tmp_path / "c")
    assert DataDir.load(tmp_path / "c").patients == ["sim_train01", "x-sim_train01"]
    assert len(DataDir.load(tmp_path / "c/split2utt/1").utterances) == 44


def test_combine_refuses_what_does_not_fit(data, train, tmp_path, capsys):
    verbs.combine(tmp_path / "mixed", [train, data / "dev"])
    assert "not every source has cmvn.scp, feats.scp" in capsys.readouterr().err
    assert find_faults(tmp_path / "mixed") == []
    rewrite(train / "reco2dur", lambda lines: [line.replace(" 10", " 11") for line in lines])
    with pytest.raises(IctusError, match="differs in an earlier source"):
        verbs.combine(tmp_path / "clash", [train, data / "train"])
    rewrite(train / "data.json", lambda lines: [lines[0].replace("tcp22", "other")])
    with pytest.raises(IctusError, match="same montage"):
        verbs.combine(tmp_path / "clash", [train, data / "dev"])


def test_validate_lists_every_fault_with_its_line(train):
    rewrite(train / "utt2spk", lambda lines: [lines[0].strip() + " extra\n", *lines[1:]])
    rewrite(train / "text", lambda lines: [lines[0], *lines[:-1]])
    rewrite(train / "segments", lambda lines: [*lines[:-1], lines[-1].replace(" 10\n", " 99")])
    rewrite(train / "wav.scp", lambda lines: [*lines[:-1], lines[-1].replace(".edf", ".gone")])
    with pytest.raises(IctusError) as caught:
        validate(train)
    for fault in ("utt2spk:1: ", "text:2: ", "text: has no row", "segments:176: ", "wav.scp:8: "):
        assert fault in str(caught.value)
    assert "segments: does not end in a newline" in str(caught.value)


def test_row_29_byte_order_is_checked_and_patient_order_is_not(tmp_path):
    (tmp_path / "utt2spk").write_text("1_2 1\n13_1 13\n")
    (tmp_path / "spk2utt").write_text("1 1_2\n13 13_1\n")
    (tmp_path / "wav.scp").write_text("13_1 cat a |\n1_2 cat b |\n")
    assert find_faults(tmp_path) == [f"{tmp_path}/utt2spk:2: 13_1 is out of byte order, after 1_2"]
    fix(tmp_path)
    assert (tmp_path / "utt2spk").read_text() == "13_1 13\n1_2 1\n"


def test_row_36_fix_keeps_a_backup_and_says_what_it_dropped(train, capsys):
    rewrite(train / "feats.scp", lambda lines: lines[:21:-1] + lines[-1:])
    before = contents(train)
    fix(train)
    assert "left wav.scp: sim_train01_r01" in capsys.readouterr().err
    assert contents(train / ".backup") == before
    assert len((train / ".backup" / "dropped").read_text().splitlines()) == 22
    assert len(DataDir.load(train).recordings) == 7
    fix(train)
    assert contents(train / ".backup") == before


def test_row_36_fix_refuses_to_drop_everything(train):
    (train / "feats.scp").write_text("")
    before = contents(train)
    with pytest.raises(IctusError, match=r"nothing was changed; restore or remake feats\.scp"):
        fix(train)
    assert contents(train) == before


def test_row_36_a_full_disk_leaves_the_tables_whole(train, monkeypatch):
    def full(path, content):
        path.touch()
        raise OSError(errno.ENOSPC, "No space left on device")

    rewrite(train / "text", reversed)
    before = contents(train)
    monkeypatch.setattr(Path, "write_bytes", full)
    with pytest.raises(IctusError, match="No space left"):
        fix(train)
    assert contents(train) == before
