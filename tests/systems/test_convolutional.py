"""The convolutional systems, their pictures and sweeps, on simulated EEG."""

import subprocess

import numpy as np
import pytest
from matplotlib.image import imread
from sklearn.metrics import roc_auc_score

from ictus.base.errors import IctusError
from ictus.base.files import write_text
from ictus.base.options import Conf
from ictus.decode.store import read_detections
from ictus.experiment.decode import decode
from ictus.experiment.pictures import draw
from ictus.experiment.sweep import sweep
from ictus.features.extract import make_feats
from ictus.features.feature_set import FeatureSet
from ictus.features.front_end import FeatureOptions
from ictus.jobs.runner import Runner
from ictus.models.manifest import read_model
from ictus.nnet.gan import generate
from ictus.nnet.trainer import read_histories
from ictus.scoring.roc import labelled_seconds
from ictus.systems.dcgan import load_gan
from simulated import make_data
from tiny_networks import HASTY, TINY, train_tiny
from tiny_recipe import tiny_options

slow = pytest.mark.slow


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    data = make_data(tmp_path_factory.mktemp("a corpus"), train_patients=12, dev_patients=5)
    for part in ("train", "dev"):
        make_feats(data / part, options=FeatureOptions.load(), runner=Runner(nj=1))
    return data


def dev_auroc(exp, data):
    decode(exp, data / "dev", exp / "decode_dev", runner=Runner(nj=1))
    entries, rows = FeatureSet(data / "dev").data.recordings, []
    for found in read_detections(exp / "decode_dev"):
        entry = entries[found.recording]
        rows.append(labelled_seconds(found.scores, entry.seizures(), entry.end, entry.gaps))
    return roc_auc_score(*map(np.concatenate, zip(*rows, strict=True)))


def weights(exp):
    with np.load(exp / "final.npz") as arrays:
        return np.concatenate([arrays[name].ravel() for name in arrays.files])


@pytest.mark.parametrize(
    "system", [name if name == "cnn_lstm" else pytest.param(name, marks=slow) for name in TINY]
)
def test_learns_to_detect_in_unseen_patients(data, tmp_path, system):
    found = dev_auroc(train_tiny(system, data, tmp_path), data)
    print("AUROC", system, found)
    assert found > 0.7


@slow
@pytest.mark.parametrize("variant", ["conditional", "auxiliary", "semi_supervised"])
def test_the_gan_variants_learn_and_heed_the_class(data, tmp_path, variant):
    exp = train_tiny("dcgan", data, tmp_path, variant=variant, unlabelled=0.25)
    found = dev_auroc(exp, data)
    print("AUROC", variant, found)
    assert found > 0.65
    gan = load_gan(read_model(exp))
    background, seizure = generate(gan, [0]), generate(gan, [1])
    assert (background == generate(gan, [0])).all()
    assert (seizure - background).std() > 0.1 * background.std()


def test_training_options_together_and_in_two_processes(data, tmp_path, monkeypatch):
    monkeypatch.setenv("GLOO_SOCKET_IFNAME", "lo")
    train_tiny("cnn_mlp", data, tmp_path / "teacher", **HASTY)
    values = HASTY | {"curriculum": "teacher", "curriculum_score": 0.5, "pretrain_epochs": 1}
    values |= {"warm_up_epochs": 1, "warm_up_window": 1, "dropout": 0.2, "noise": 0.2}
    values |= {"optimiser": "sgd", "backstitch": 0.3, "gain": 3.0, "channel_dropout": 0.1}
    values |= {"learning_rate": 0.02}  # plain SGD must move the weights further than rounding does
    one, two = (
        train_tiny("cnn_lstm", data, tmp_path / str(count), processes=count, **values)
        for count in (1, 2)
    )
    assert set(read_histories(one)) == {"autoencoder", "warm_up", "train"}
    np.testing.assert_allclose(weights(two), weights(one), atol=1e-5)
    plain = train_tiny("cnn_lstm", data, tmp_path / "plain", **values | {"curriculum": ""})
    assert np.abs(weights(plain) - weights(one)).max() > 1e-4


def test_held_out_patients_give_a_curve(data, tmp_path, capfd):
    train_tiny("cnn_mlp", data, tmp_path, **HASTY, held_out=0.25, patience=1)
    assert "not training on" in capfd.readouterr().err
    assert 0 < read_histories(tmp_path)["train"][0]["held_out_loss"] < 2


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"curriculum": "hmm_sda"}, "--curriculum hmm_sda: no such experiment"),
        ({"patience": 2}, "set --held-out"),
        ({"dropout": 1.0}, "--dropout must be"),
        ({"recurrent": (7,)}, "--recurrent must be even"),
        ({"time_pool": 99}, "--time-pool is longer"),
    ],
)
def test_bad_settings_are_named(data, tmp_path, values, message):
    with pytest.raises(IctusError, match=message):
        train_tiny("cnn_lstm", data, tmp_path / "exp", **values)


@pytest.mark.parametrize(("system", "own"), [("img_clstm", "scalp"), ("dcgan", "generated")])
def test_pictures(data, tmp_path, system, own):
    draw(train_tiny(system, data, tmp_path, **HASTY), data / "dev", runner=Runner(nj=1))
    drawn = {path.stem: imread(path) for path in (tmp_path / "pictures").iterdir()}
    assert drawn.keys() == {"training", "filters", own}
    assert all(picture.std() > 0.03 for picture in drawn.values())


@pytest.mark.parametrize(
    ("setting", "value", "message"),
    [
        ("optimizer", "sgd", "did you mean --optimiser"),
        ("optimiser", "newton", "expected one of sgd"),
        ("features.combination", "17", "must be 1 to 16"),
        ("nothing.here", "1", "no conf/nothing.conf"),
        ("prepare.montage", "banana", "changes the data itself"),
    ],
)
def test_a_sweep_refuses_mistakes_before_training(data, setting, value, message):
    with pytest.raises(IctusError, match=message):
        sweep(data.parent, "cnn_mlp", setting, [value], conf=Conf(), runner=Runner(nj=1))


def swept(root, data, conf_dir, *arguments):
    tiny_options(conf_dir)
    write_text(conf_dir / "mono.conf", "--num-iters=2\n--num-gaussians=8\n")
    command = [root / "steps/sweep.sh", "--conf-dir", conf_dir, "--nj", "1", data.parent]
    run = subprocess.run([*command, *arguments], capture_output=True, text=True)
    rows = [line.split("|")[1:] for line in run.stdout.splitlines() if line.startswith("|")]
    return run, [[cell.strip() for cell in row] for row in rows[2:]]


@slow
def test_a_sweep_over_features(root, data, tmp_path):
    run, rows = swept(root, data, tmp_path, "mono", "features.combination", "1", "16")
    assert run.returncode == 0, run.stderr
    assert [row[:2] for row in rows] == [["1", "7"], ["16", "26"]]
    assert rows[0][2] != rows[1][2]


@slow
def test_a_sweep_outlives_a_value_that_diverges(root, data, tmp_path):
    run, rows = swept(root, data, tmp_path, "cnn_mlp", "learning-rate", "1e30", "0.005")
    home = data.parent / "sweeps" / "cnn_mlp.learning-rate"
    assert (run.returncode, [row[0] for row in rows]) == (1, ["0.005"]), run.stderr
    assert "1e30 failed" in (home / "RESULTS.md").read_text()
    exp = home / "learning_rate_0.005" / "exp" / "cnn_mlp"
    assert read_model(exp).options["learning_rate"] == 0.005
    assert float(rows[0][2]) == pytest.approx(dev_auroc(exp, data), abs=1e-3)
