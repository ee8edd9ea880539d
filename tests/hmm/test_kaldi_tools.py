"""The scripts that stand in for Kaldi's binaries, run as a user would, on Kaldi's own files."""

import subprocess

import kaldi_native_io as native
import numpy as np
import pytest

from ictus.decode import lattice_tools
from ictus.experiment import kaldi_exchange
from ictus.io.ark import read_ark
from ictus.io.lattice import read_lattices
from kaldi_samples import KALDI, archive

LATTICE = f"ark:{KALDI}/lat.bin.ark"


def test_best_path_prints_what_kaldi_prints(root, tmp_path):
    arguments = ["--acoustic_scale=0.1", LATTICE, "ark,t:-", f"ark,t:{tmp_path}/a li"]
    done = subprocess.run([root / "utils/lattice_best_path.sh", *arguments], capture_output=True)
    assert done.stdout == (KALDI / "best_words.txt").read_bytes()
    assert (tmp_path / "a li").read_bytes() == (KALDI / "best_ali.txt").read_bytes()


@pytest.mark.parametrize("form", ["ark", "ark,t"])
def test_kaldi_reads_our_posteriors(tmp_path, form):
    def read(path):
        with native.SequentialPosteriorReader(f"ark:{path}") as entries:
            return [pair for _, frames in entries for frame in frames for pair in frame]

    lattice_tools.to_post(LATTICE, f"{form}:{tmp_path}/post", acoustic_scale=0.1)
    np.testing.assert_allclose(read(tmp_path / "post"), read(KALDI / "lat_post.txt"), rtol=1e-4)


def test_scaling_then_pruning_leaves_the_best_path(tmp_path):
    lattice_tools.scale(LATTICE, f"{tmp_path}/scaled.gz", acoustic_scale=0.1)
    lattice_tools.prune(f"{tmp_path}/scaled.gz", f"{tmp_path}/pruned", beam=0)
    lattice = dict(read_lattices(tmp_path / "pruned"))["short"]
    assert lattice.ids.tolist() == archive("best_ali.txt")["short"].tolist()


def test_compressed_features_keep_their_scp(tmp_path):
    out = f"ark,scp:{tmp_path}/c.ark,{tmp_path}/c.scp"
    kaldi_exchange.copy_archive(f"ark:{KALDI}/train_feats.txt", out, compress=True)
    found = dict(read_ark(tmp_path / "c.scp"))
    for key, wanted in archive("train_feats.txt").items():
        np.testing.assert_allclose(found[key], wanted, atol=0.05)
    assert (tmp_path / "c.ark").stat().st_size < 4 * 320 * 3 * 1.2
