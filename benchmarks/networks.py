"""How fast the networks decode and learn at their full sizes, and what TUSZ would cost.

usage: .venv/bin/python benchmarks/networks.py

The EEG is simulated and training is brief, since neither changes what a frame costs.
"""

import sys
import tempfile
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from timing import ROOT, cpu_seconds, print_table

sys.path.insert(0, str(ROOT / "tests"))

import ictus
from ictus.corpora.data_dir import DataDir
from ictus.features.extract import make_feats
from ictus.features.front_end import FeatureOptions
from ictus.features.stretch import FRAMES_PER_SECOND
from ictus.hmm.lang import LangOptions, prepare_lang
from ictus.jobs.runner import Runner
from ictus.systems import cnn_lstm, dnn, lda_mllt, mono, pnorm, tdnn
from ictus.systems.chain.align import align
from simulated import make_data

SECONDS, CHANNELS = 300, 22
# TUSZ v2.0.3. The length of its seizures is our assumption.
DECODED_HOURS, TRAIN_SEIZURES, SEIZURE_SECONDS = 563, 2421, 75
# The chain keeps each minute that a seizure touches, and three times as many others.
KEPT_SECONDS = 4 * TRAIN_SEIZURES * (SEIZURE_SECONDS + 60)


class Network(NamedTuple):
    module: Any
    options: Any
    unit: str
    size_option: str  # the one that sets the length of an epoch, in that unit
    size: int  # of the epoch that is timed
    tusz_epoch: float


def networks() -> dict[str, Network]:
    frames, windows = (
        KEPT_SECONDS * FRAMES_PER_SECOND * CHANNELS,
        2 * TRAIN_SEIZURES * SEIZURE_SECONDS,
    )
    chain = tdnn.TdnnOptions.load()
    sequences = KEPT_SECONDS / chain.sequence_seconds
    all_layers = pnorm.PnormOptions.load(frames_per_iter=1)
    recurrent = cnn_lstm.CnnLstmOptions.load()
    return {
        "dnn": Network(dnn, dnn.DnnOptions.load(), "frames", "frames_per_epoch", 6400, frames),
        "pnorm": Network(pnorm, all_layers, "frames", "frames_per_epoch", 3200, frames),
        "tdnn": Network(tdnn, chain, "sequences", "least_sequences", 480, sequences),
        "cnn_lstm": Network(cnn_lstm, recurrent, "windows", "epoch_size", 512, windows),
    }


def prepare(work: Path) -> Path:
    """The corpus, and the alignments that `dnn` and `pnorm` learn from."""
    corpus, runner = make_data(work, train_patients=2, dev_patients=1), Runner(nj=1)
    data, lang, brief = corpus / "train", corpus / "lang", {"num_iters": 3, "num_gaussians": 64}
    make_feats(data, options=FeatureOptions.load(), runner=runner)
    prepare_lang(data, lang, options=LangOptions.load())
    mono.train(data, lang, work / "mono", options=mono.MonoOptions.load(**brief), runner=runner)
    align(data, lang, work / "mono", work / "mono_ali", runner=runner)
    options = lda_mllt.LdaMlltOptions.load(**brief, mllt_iters=(2,), dim=40, num_leaves=0)
    lda_mllt.train(data, lang, work / "mono_ali", work / "lda", options=options, runner=runner)
    align(data, lang, work / "lda", work / "ali", runner=runner)
    return corpus


def training_speed(name: str, network: Network, corpus: Path, work: Path) -> float:
    """Examples a CPU second: from the cost of two more epochs, so that start-up cancels."""
    spent, inputs = [], [corpus / "train", corpus / "lang"]
    inputs += [work / "ali"] if network.unit == "frames" else []
    for epochs in (1, 1, 3):  # the first run makes the features
        changes = {network.size_option: network.size, "epochs": epochs, "seed": len(spent)}
        options, runner = type(network.options)(**vars(network.options) | changes), Runner(nj=1)
        network.module.train(*inputs, work / name, options=options, runner=runner)
        spent.append(runner.cpu_seconds)
    return 2 * network.size / (spent[2] - spent[1])


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        work, rows = Path(folder), []
        corpus = prepare(work)
        one_each = {f"{split}_patients": 1 for split in ("train", "dev", "eval")}
        longer = make_data(work / "longer", **one_each, seconds=SECONDS, seizures_per_hour=12)
        (recording,) = DataDir.load(longer / "dev").recordings.values()
        for name, network in networks().items():
            rate = training_speed(name, network, corpus, work)
            speed = SECONDS / cpu_seconds(partial(ictus.detect, recording.path, work / name), 2)
            hours = network.options.epochs * network.tusz_epoch / rate / 3600
            rows.append((name, speed, f"{rate:,.0f} {network.unit}", hours))
    header = ["system", "decodes, times real time", "times dnn", "learns a CPU second"]
    print_table(
        [*header, "TUSZ: CPU hours to train", "to decode"],
        (
            [name, speed, speed / rows[0][1], rate, hours, DECODED_HOURS / speed]
            for name, speed, rate, hours in rows
        ),
    )


if __name__ == "__main__":
    main()
