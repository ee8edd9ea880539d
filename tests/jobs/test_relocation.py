"""A finished work directory that is moved, renamed or copied."""

import shutil

import kaldi_native_io
import numpy as np
import pytest

import ictus
from ictus.base.errors import IctusError
from ictus.corpora.data_dir import DataDir
from ictus.corpora.verbs import split, subset_patients
from ictus.features.extract import make_feats
from ictus.features.feature_set import FeatureSet
from ictus.features.front_end import FeatureOptions
from ictus.jobs import relocation
from ictus.jobs.runner import Runner
from ictus.jobs.stage import Stage
from job_tasks import call
from simulated import make_data
from tiny_recipe import tiny_options


def build(work):
    data = make_data(work, train_patients=2, dev_patients=1, eval_patients=1, seconds=10)
    (work / ".lock").touch()
    featurise(work)
    subset_patients(data / "train", DataDir.load(data / "train").patients[:1], work / "cv/1/train")
    split(data / "train", 2)
    return work


def featurise(work):
    make_feats(work / "data/train", options=FeatureOptions.load(cmvn=True), runner=Runner(nj=1))


def frames(data):
    features = FeatureSet(data)
    return features.read(features.stretches[0]).feats


def state(work):
    files = (path for path in work.rglob("*") if path.is_file())
    return {path.relative_to(work): (path.stat().st_mtime_ns, path.read_bytes()) for path in files}


def entries(work, pattern="*.scp"):
    lines = (line for path in work.rglob(pattern) for line in path.read_text().splitlines())
    return [line.split(maxsplit=1)[1] for line in lines]


@pytest.mark.parametrize("transfer", [shutil.move, shutil.copytree], ids=["moved", "copied"])
@pytest.mark.parametrize("new", ["a/new name", "b/work", "b/c/d/data"])
def test_one_read_points_every_table_at_the_new_place(tmp_path, transfer, new):
    old, new = build(tmp_path / "a/work"), tmp_path / new
    wanted, before = frames(old / "cv/1/train"), state(old)
    transfer(old, new)
    np.testing.assert_array_equal(frames(new / "cv/1/train"), wanted)
    assert all(entry.startswith(f"{new}/") for entry in entries(new))
    assert not old.exists() or state(old) == before


def test_kaldi_reads_the_tables_and_nothing_is_made_again(tmp_path):
    old, new = build(tmp_path / "old"), tmp_path / "new"
    with Stage(old / "exp", "train", FeatureSet(old / "data/train").inputs, old / "data") as stage:
        (stage.output / "model").write_text("trained")
    made = state(old / "data/train/data")
    old.rename(new)
    featurise(new)
    assert state(new / "data/train/data") == made
    with Stage(new / "exp", "train", FeatureSet(new / "data/train").inputs, new / "data") as stage:
        assert stage.is_current
    reader = kaldi_native_io.SequentialFloatMatrixReader(f"scp:{new}/data/train/feats.scp")
    assert [matrix.shape for _, matrix in reader] == [(100, 26)] * 44


@pytest.mark.parametrize("beside", ["nothing", "the same", "another"])
def test_a_corpus_outside_is_followed_only_if_it_came_along(tmp_path, beside):
    old, new = tmp_path / "a", tmp_path / "b"
    sizes = {"train_patients": 1, "dev_patients": 1, "eval_patients": 1, "seconds": 10}
    shutil.copytree(make_data(old, **sizes), new / "data")
    if beside == "the same":
        shutil.copytree(old / "corpus", new / "corpus")
    elif beside == "another":
        shutil.copytree(make_data(tmp_path, seed=1, **sizes).with_name("corpus"), new / "corpus")
    (entry,) = DataDir.load(new / "data/dev").recordings.values()
    assert (new / entry.path.relative_to(entry.path.parents[3])).exists() == (beside != "nothing")
    assert entry.path.parents[3] == (new if beside == "the same" else old)


def test_a_copy_that_cannot_be_written_is_still_read(tmp_path, monkeypatch):
    def refuse(path, _):
        raise IctusError(f"{path}: cannot be written")

    old, new = build(tmp_path / "old"), tmp_path / "new"
    wanted = frames(old / "data/train")
    before = state(old.rename(new))
    monkeypatch.setattr(relocation, "write_bytes", refuse)
    np.testing.assert_array_equal(frames(new / "data/train"), wanted)
    assert state(new) == before


def test_another_name_for_the_same_place_is_no_move(tmp_path):
    work = build(tmp_path / "work")
    before = entries(work)
    (tmp_path / "link").symlink_to(work)
    featurise(tmp_path / "link")
    assert entries(work) == before


def test_an_unfinished_run_is_not_resumed_with_its_old_paths(tmp_path):
    with pytest.raises(KeyboardInterrupt), Stage(tmp_path / "old", "work") as stage:
        (stage.scratch / "entries").write_text(str(stage.out_dir))
        raise KeyboardInterrupt
    with Stage((tmp_path / "old").rename(tmp_path / "new"), "work") as stage:
        assert not list(stage.scratch.iterdir())


@pytest.mark.slow
def test_a_copied_recipe_with_folds_does_nothing_again(root, tmp_path):
    def run(work, *more):
        done = call(root / "run.sh", *options, "--nj", 1, "--folds", 2, "--work-dir", work, *more)
        assert done.returncode == 0, done.stderr

    def results(work):
        kept = (".ark", ".mdl", ".npz", ".gz")
        return {k: v for k, v in state(work).items() if k.suffix in kept or k.name == "score.json"}

    options, old, new = tiny_options(tmp_path / "conf", "mono"), tmp_path / "old", tmp_path / "a b"
    run(old)
    shutil.copytree(old, new)
    for path in [*old.rglob("*.ark"), *old.rglob("*.edf")]:
        path.write_bytes(b"spoilt")
    before, spoilt = results(new), state(old)
    run(new)
    assert results(new) == before and state(old) == spoilt
    assert all(entry.startswith(f"{new}/") for entry in entries(new))

    newer = new.rename(tmp_path / "newer")
    shutil.rmtree(newer / "exp/mono/decode_eval")
    run(newer, "--stage", 11)
    assert {k: v[1] for k, v in results(newer).items()} == {k: v[1] for k, v in before.items()}
    assert ictus.detect(min(newer.glob("corpus/eval/*/*.edf")), newer / "exp/mono").scores.all()
