"""Decoding and training with 1,000 Gaussians, beside Kaldi's own C++ and the bare GEMM.

usage: .venv/bin/python benchmarks/hmm.py [WORK_DIR]

With a finished recipe's work directory, also the share of mono's training that is start-up.
"""

import sys
import tempfile
from pathlib import Path

from timing import ROOT, command_cost, cpu_seconds, print_table

sys.path.insert(0, str(ROOT / "tests"))

import numpy as np

import kaldi_peer as kaldi
from ictus.base.files import read_json
from ictus.base.options import Conf
from ictus.features.extract import make_feats
from ictus.features.feature_set import FeatureSet
from ictus.features.front_end import FeatureOptions
from ictus.hmm.alignment import ViterbiAligner
from ictus.hmm.chunks import ChunkOptions, choose_chunks, phones_of, runs
from ictus.hmm.gmm import GmmSet
from ictus.hmm.iteration import Iteration
from ictus.hmm.lang import LangOptions, prepare_lang
from ictus.hmm.model_file import read_gmm_hmm
from ictus.hmm.projection import Projection
from ictus.io.lattice import encode_lattice
from ictus.jobs.runner import Runner
from ictus.models.manifest import TRAINING_COST, read_model
from ictus.systems import lda_mllt, mono, sat
from ictus.systems.chain.align import align
from simulated import make_data

FRAMES_AN_HOUR = 792_000  # of 22 channels


def train(work: Path) -> tuple[Path, Path, Path]:
    corpus = make_data(work, train_patients=2, seconds=300, seizures_per_hour=48)
    data, lang, exp, runner = corpus / "train", corpus / "lang", work / "mono", Runner(nj=1)
    make_feats(data, options=FeatureOptions.load(), runner=runner)
    prepare_lang(data, lang, options=LangOptions.load())
    mono.train(data, lang, exp, options=mono.MonoOptions.load(num_iters=8), runner=runner)
    return data, lang, exp


def bare_gemm(gaussians: int, dim: int, frames: int) -> float:
    """The product that likelihoods cannot do without, at its best block size."""
    coefficients, times = np.ones((gaussians, 2 * dim + 1), np.float32), []
    for step in (128, 256, 512):
        block, out = np.ones((step, 2 * dim + 1), np.float32), np.ones((gaussians, step), "f4")

        def multiply(step=step, block=block, out=out):
            for _ in range(frames // step):
                np.matmul(coefficients, block.T, out=out)

        times.append(cpu_seconds(multiply))
    return min(times)


def decode(detector, stretches) -> None:
    for stretch in stretches:
        list(map(encode_lattice, detector.score(stretch).lattices.values()))


def compare(data: Path, lang: Path, exp: Path) -> None:
    features, hmm = FeatureSet(data), read_gmm_hmm(exp / "final.mdl")
    detector, gmms = mono.load(read_model(exp)), hmm.gmms
    scale, stretches = detector.options.acoustic_scale, list(map(features.read, features.stretches))
    channels = [feats for stretch in stretches for feats in stretch.feats]
    frames = sum(map(len, channels))
    model, hclg = kaldi.acoustic_model(gmms), kaldi.read_fst(exp / "HCLG.fst")
    transitions, _ = kaldi.transition_model(lang / "topo")
    labels = [row for info in features.stretches for row in phones_of(features, info)]
    graphs = [kaldi.training_graph(lang, [row[a] for a, _ in runs(row)]) for row in labels]
    pdfs = []

    def kaldi_decoding():
        return [kaldi.decode(hclg, model, transitions, feats, scale) for feats in channels]

    def kaldi_alignment():
        for graph, feats in zip(graphs, channels, strict=True):
            ids = kaldi.align(graph, model, transitions, feats, scale)
            pdfs.extend(hmm.transitions.id_to_pdf[ids].tolist())

    gemm = bare_gemm(gmms.num_gaussians, gmms.dim, frames)
    decoding = cpu_seconds(lambda: decode(detector, stretches)), cpu_seconds(kaldi_decoding, 1)
    kaldi_pass, every_frame = cpu_seconds(kaldi_alignment, 1), np.concatenate(channels)
    kaldi_pass += cpu_seconds(lambda: kaldi.accumulate(model, every_frame, pdfs), 1)
    # Kaldi's accumulator is called from Python for each frame. That is not its cost.
    tiny = kaldi.acoustic_model(GmmSet.flat(gmms.num_pdfs, *np.ones((2, gmms.dim))))
    kaldi_pass -= cpu_seconds(lambda: kaldi.accumulate(tiny, every_frame, pdfs), 1)
    work = Iteration(features, hmm.transitions, Projection(), ViterbiAligner(hmm, scale))
    chunks = choose_chunks(features, ChunkOptions(background_ratio=0))
    training = cpu_seconds(lambda: work.gmm_stats(chunks, gmms)), kaldi_pass

    hours = frames / FRAMES_AN_HOUR
    print(f"{gmms.num_gaussians} Gaussians, {frames:,} frames; CPU seconds for 1 h of 22 channels")
    print_table(
        ["step", "ictus", "Kaldi", "bare GEMM", "Kaldi / ictus", "ictus / GEMM"],
        [
            [name, ours / hours, theirs / hours, gemm / hours, theirs / ours, ours / gemm]
            for name, (ours, theirs) in (("decode to lattices", decoding), ("train pass", training))
        ],
    )


def two_passes(data: Path, lang: Path, exp: Path) -> None:
    """sat as published, with 8 pdfs and fMLLR from every frame, and with the defaults."""
    runner, features, detectors = Runner(nj=1), FeatureSet(data), {}
    align(data, lang, exp, exp / "ali", runner=runner)
    for name, conf in (("published", Conf((ROOT / "conf" / "published",))), ("default", Conf())):
        home, few = exp.with_name(name), {"num_iters": 3, "mllt_iters": ()}
        options = conf.load(lda_mllt.LdaMlltOptions, **few)
        lda_mllt.train(data, lang, exp / "ali", home / "lda", options=options, runner=runner)
        align(data, lang, home / "lda", home / "ali", runner=runner)
        options = conf.load(sat.SatOptions, num_iters=1)
        sat.train(data, lang, home / "ali", home / "sat", options=options, runner=runner)
        detectors[name] = sat.load(read_model(home / "sat"))
    stretches = list(map(features.read, features.stretches))
    hours = sum(one.usable.size for one in stretches) / FRAMES_AN_HOUR
    times = {
        name: cpu_seconds(lambda one=one: decode(one.adapted(lambda: stretches), stretches)) / hours
        for name, one in detectors.items()
    }
    print("\nsat with 1,000 Gaussians")
    rows = [[name, seconds, times["published"] / seconds] for name, seconds in times.items()]
    print_table(["settings", "CPU seconds for 1 h", "times as fast"], rows)


def start_up(work_dir: Path, scratch: Path) -> None:
    """Loading the step, and starting as many jobs that do nothing as it starts."""
    exp, runner = work_dir / "exp" / "mono", Runner(nj=2)
    passes = read_model(exp).options["num_iters"]
    loading = command_cost([ROOT / "steps" / "train_mono.sh", "--help"]).cpu_seconds
    launching = cpu_seconds(
        lambda: [runner.run([int, int], scratch / "idle.JOB.log") for _ in range(passes)], 1
    )
    spent = loading + launching + runner.cpu_seconds
    total = read_json(exp / TRAINING_COST)["cpu_seconds"] + loading
    print(f"\nstart-up: {spent:.1f} of {total:.0f} CPU seconds ({spent / total:.1%}) for mono")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        trained = train(Path(temporary))
        compare(*trained)
        two_passes(*trained)
        if len(sys.argv) > 1:
            start_up(Path(sys.argv[1]), Path(temporary))
