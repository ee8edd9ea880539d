"""Real Kaldi's inputs and answers, in tests/data/kaldi."""

from pathlib import Path

import numpy as np

from ictus.hmm.gmm_update import GmmStats
from ictus.hmm.model_file import read_gmm_hmm
from ictus.io.ark import read_ark

KALDI = Path(__file__).parent / "data" / "kaldi"


def archive(name):
    return dict(read_ark(KALDI / name))


def model(name="final.mdl"):
    return read_gmm_hmm(KALDI / name)


def aligned_frames(speaker=""):
    """The training frames and their transition-ids."""
    tables = archive("train_feats.txt"), archive("train_ali.txt")
    return [np.concatenate([v for k, v in t.items() if k.startswith(speaker)]) for t in tables]


def statistics(speaker="", change=lambda feats: feats):
    hmm, (feats, ids) = model(), aligned_frames(speaker)
    stats = GmmStats(hmm.gmms, scatter=True)
    stats.add_aligned(hmm.gmms, change(feats), hmm.transitions.id_to_pdf[ids])
    return stats
