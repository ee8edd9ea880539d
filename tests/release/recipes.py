"""The small runs whose results are pinned. They use only what the release knew."""

import os
import re
import subprocess
import sys
import tarfile
from pathlib import Path

HERE = Path(__file__).parent
STORED_AT = "/home/user"  # stands for the folder in which the stored work was written

_NETWORK = "window=2 epochs=1 epoch-size=64 batch-size=8 filters=4,8 "
_RECURRENT = _NETWORK + "recurrent=8,8 time-filters=8 span=2 "
_GMM = "num-iters=3 num-gaussians=16 "
_AUTOENCODER = "pca-dim=4 window=3 layers=8 epochs=3 pretrain-epochs=1"
_EXCERPTS = " batch-size=16 steps=4 epochs=1 average-epochs=1 patience=0 held-out=0"
_SETTINGS = {
    "simulate": "train-patients=4 dev-patients=1 eval-patients=1 seconds=40 seizures-per-hour=90 "
    "rate=128",
    "tune": "min-posteriors=0.5 min-durations=2 min-channels=1,4 thresholds=0.3,0.5",
    "mono": _GMM,
    "lda_mllt": _GMM + "dim=8 splice=1 mllt-iters=2 first-realign-iter=2",
    "sat": _GMM + "fmllr-iters=1",
    "pnorm": "splice=1 pnorm-input-dim=20 pnorm-output-dim=4 num-layers=1 epochs=2 "
    "final-rate-epoch=2 frames-per-epoch=4000",
    "dnn": "splice=1 hidden-dim=8 num-layers=1 epochs=2 constant-epochs=1 frames-per-epoch=4000",
    "hmm": "gaussians=2 passes=2",
    "hmm_lstm": "pca-dim=4 window=3 hidden=4 epochs=2",
    "hmm_sda": _AUTOENCODER,
    "ipca_hmm": "pca-dim=4 gaussians=2 passes=2",
    "ipca_lstm": "pca-dim=2 pca-window=1 pca-seconds=50 hidden=4 epochs=2",
    "rhythm": "trees=10 folds=2 leaf-examples=10",
    "boost": "trees=10 folds=2 leaf-examples=10",
    "cnn_lstm": _RECURRENT,
    "cnn_gru": _RECURRENT,
    "cnn_mlp": _NETWORK + "dense=4",
    "resnet": _NETWORK + "blocks=1",
    "img_clstm": _RECURRENT + "image-size=8",
    "dcgan": _NETWORK + "rate=50 low-pass=20 latent=8 generator-filters=8 "
    "discriminator-epochs=1 adversarial-epochs=1",
    "simulate_events": "patients=8 unlabelled-patients=1 seconds=70",
    "events": "specialist-epochs=2,2",
    "events_hmm": "gaussians=2 passes=2",
    "events_sda": _AUTOENCODER,
    "events_specialist": _AUTOENCODER,
    "abnormal_hmm": "passes=2",
    "abnormal_cnn": "window=2 filters=4,4 dense=4" + _EXCERPTS,
    "type_waveform": "filters=4" + _EXCERPTS,
    "type_spectrogram": "filters=4" + _EXCERPTS,
    "prediction_forest": "draws=200",
    "prediction_mlp": "hidden=4" + _EXCERPTS,
}
# The corpus that each recipe simulates, and the options of its run.sh.
RECIPES = {
    "demo": ("", ["--systems", "mono rhythm"]),
    "tuev": ("", []),
    "tuab": ("train-patients=6 dev-patients=2 eval-patients=2 seconds=30", []),
    "tusz_type": ("train-patients=10 dev-patients=2 eval-patients=2 seconds=40", ["--folds", "2"]),
    "tusz_prediction": ("train-patients=3 dev-patients=2 eval-patients=2 seconds=90", []),
}


def run_recipe(toolkit, recipe, work, *arguments, **environment):
    conf, (corpus, options) = work.with_name(f"{work.name}_conf"), RECIPES[recipe]
    conf.mkdir(parents=True, exist_ok=True)
    for name, settings in (_SETTINGS | {"simulate_task": corpus}).items():
        (conf / f"{name}.conf").write_text("".join(f"--{one}\n" for one in settings.split()))
    script = toolkit / "egs" / recipe / "run.sh"
    command = [script, "--nj", "1", "--work-dir", work, "--conf-dir", conf, *options, *arguments]
    environment = os.environ | {"ICTUS_PYTHON": sys.executable} | environment
    done = subprocess.run(command, capture_output=True, text=True, env=environment)
    assert done.returncode == 0, done.stderr[-3000:]


def output_names(work):
    """The files that users look for: no logs or state, and no hashes in their names."""
    walked = os.walk(work, followlinks=True)
    names = (os.path.relpath(Path(folder, name), work) for folder, _, own in walked for name in own)
    hidden = re.compile(r"^corpus/|(^|/)(\.|log/)|\.log$")
    return sorted({re.sub(r"[0-9a-f]{8}", "*", name) for name in names if not hidden.search(name)})


def unpack(name, folder):
    with tarfile.open(HERE / f"{name}.tar.xz") as archive:
        archive.extractall(folder, filter="data")
    return folder
