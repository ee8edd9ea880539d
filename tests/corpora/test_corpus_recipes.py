"""Each corpus's recipe, from a simulated tree in its layout to scores."""

import json
import subprocess

import pytest

import corpus_trees as trees
from ictus.corpora.data_dir import DataDir
from ictus.io.annotations import read_annotation
from tiny_recipe import tiny_options


@pytest.mark.slow
@pytest.mark.parametrize("tree", trees.RECIPES)
def test_recipe_trains_and_scores(tree, root, tmp_path):
    truth, work = tree(tmp_path / "the corpus"), tmp_path / "my work"
    command = [root / "egs" / trees.RECIPES[tree] / "run.sh", "--corpus", tmp_path / "the corpus"]
    options = ["--work-dir", work, "--nj", "1", *tiny_options(tmp_path / "conf", "mono")]
    subprocess.run([*command, *options], check=True)

    assert "mono" in (work / "RESULTS.md").read_text()
    decode, held_out = work / "exp/mono/decode_eval", DataDir.load(work / "data/eval").recordings
    for name in held_out:
        assert read_annotation(decode / "hyp/tuned" / f"{name}.csv_bi").duration == trees.SECONDS
    counts = json.loads((decode / "score.json").read_text())["hypotheses"]["tuned"]["ovlp"]["seiz"]
    assert counts["targets"] == sum(len(truth[name]) for name in held_out) > 0
