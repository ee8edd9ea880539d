"""boost, rhythm and duet: their trees, descriptors, training, calibration and fine-tuning."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from scipy import signal
from sklearn import ensemble
from sklearn.metrics import brier_score_loss

import ictus
from ictus import IctusError
from ictus.base.options import Conf
from ictus.corpora.data_dir import DataDir
from ictus.corpora.layouts import custom
from ictus.corpora.prepare import PrepareOptions
from ictus.decode.calibration import Calibration, log_odds
from ictus.decode.store import read_detections
from ictus.experiment.decode import decode
from ictus.features.described import with_asymmetry
from ictus.features.descriptors import FUTURE, PAST, RATE, Seconds
from ictus.features.variation import disguised
from ictus.io.npz import read_npz, write_npz
from ictus.jobs.runner import Runner
from ictus.nnet.channel_net import ChannelNetOptions, ChannelNets
from ictus.scoring.roc import aurocs, labelled_seconds
from ictus.systems import boost, duet, rhythm
from ictus.systems.trees.detector import quantiles
from ictus.systems.trees.examples import shares
from ictus.systems.trees.training import HeldOut, fit_pooling
from ictus.trees.ensemble import Trees
from job_tasks import call
from simulated import make_corpus, make_data

SMALL = {"examples": 6000, "trees": 30, "folds": 2, "past": 3, "future": 3, "leaf_examples": 10}
SYSTEMS = {
    "rhythm": (rhythm, rhythm.RhythmOptions.load(**SMALL)),
    "duet": (duet, duet.DuetOptions.load(**SMALL, steps=60, piece=30)),
    "boost": (boost, boost.BoostOptions.load(**SMALL)),
}
ROWS = np.random.default_rng(0).normal(size=(500, 8)).astype(np.float32)
LABELS = ROWS[:, 3] * ROWS[:, 7] > 0.1


@pytest.mark.parametrize("depth", [1, 2, 9])
def test_stored_trees_give_scikit_learns_answers(tmp_path, depth):
    forest = ensemble.RandomForestClassifier(10, max_depth=depth, random_state=0)
    boosted = ensemble.HistGradientBoostingClassifier(max_iter=10, max_depth=depth)
    for fitted in (forest, boosted):
        fitted.fit(ROWS[:300], LABELS[:300])
    for trees, wanted in (
        (Trees.of_forest(forest), forest.predict_proba(ROWS)[:, 1]),
        (Trees.of_boosting(boosted), boosted.decision_function(ROWS)),
    ):
        write_npz(tmp_path / "trees.npz", vars(trees))
        np.testing.assert_allclose(read_npz(tmp_path / "trees.npz", Trees).total(ROWS), wanted)


def test_damaged_trees_are_refused_before_they_are_walked():
    trees = Trees.of_forest(ensemble.RandomForestClassifier(2, random_state=0).fit(ROWS, LABELS))
    for damage in (
        {"children": trees.children[::-1]},
        {"children": trees.children + 1},
        {"roots": trees.roots - 1},
        {"feature": -trees.feature},
        {"value": trees.value[1:]},
    ):
        with pytest.raises(ValueError, match=r"trees|length"):
            replace(trees, **damage)
    with pytest.raises(ValueError, match="inputs"):
        trees.total(ROWS[:, :4])


def test_quantiles_are_numpys_over_the_usable_channels():
    rng = np.random.default_rng(0)
    values, usable = rng.normal(size=(7, 30, 2)), rng.random((7, 30)) < 0.6
    usable[:, 0], usable[0, 1:] = False, True
    ours = quantiles(values, usable, (0, 0.3, 1))
    wanted = np.nanquantile(np.where(usable[..., None], values, np.nan)[:, 1:], (0, 0.3, 1), axis=0)
    np.testing.assert_allclose(ours[1:], np.moveaxis(wanted, 0, -1))
    assert not ours[0].any()


def noise(channels, seconds=20, seed=0):
    shape = channels, (PAST + seconds + FUTURE) * RATE
    return np.random.default_rng(seed).normal(0, 20, shape).astype(np.float32)


def test_band_powers_are_scipys():
    samples = noise(1)
    window = samples[0, PAST * RATE - 50 :][:200]
    hertz, density = signal.periodogram(window, RATE, np.hanning(202)[1:-1], detrend=False)
    wanted = np.log(density[(hertz >= 8) & (hertz < 10)].mean() * RATE / 2)
    assert Seconds(samples).band_powers()[0, 0, 4] == pytest.approx(wanted, abs=1e-3)


def test_each_descriptor_answers_to_its_own_pattern():
    times = np.arange(noise(1).shape[1]) / RATE
    plain, theta = noise(3), 60 * np.sin(2 * np.pi * 6.3 * times)
    spikes = 150 * np.sin(2 * np.pi * 20 * times) * (times * 3 % 1 < 0.2)
    before, rhythmic, spiking = (Seconds((plain + x).astype("f4")) for x in (0, theta, spikes))
    usable = np.ones((3, 20), bool)
    assert rhythmic.peaks()[..., 2].min() > before.peaks()[..., 2].max()
    assert rhythmic.steadiness()[..., 2].mean() > 0.9 > 0.6 > before.steadiness()[..., 2].mean()
    assert rhythmic.burstiness()[..., 1].max() < before.burstiness()[..., 1].mean()
    assert rhythmic.synchrony(usable)[..., 1].min() > 0.9 > 0.5 > before.synchrony(usable).mean()
    assert spiking.pulsing()[..., 2].min() > before.pulsing()[..., 2].max()
    assert spiking.shape()[..., 1].min() > before.shape()[..., 1].max()


def test_descriptors_ignore_order_polarity_and_unusable_channels():
    samples, usable = noise(5), np.ones((5, 20), bool)
    wanted = rhythm.describe(Seconds(samples[:4]), usable[:4])
    usable[0], signs = False, np.array([1, -1, 1, -1, -1], "f4")[:, None]
    found = rhythm.describe(Seconds(samples[::-1] * signs), usable)
    np.testing.assert_allclose(found[:0:-1], wanted, atol=1e-4)
    assert np.isfinite(rhythm.describe(Seconds(0 * samples), usable)).all()


def test_evolution_follows_a_rhythm_that_slows_and_grows():
    times = np.arange(noise(1).shape[1]) / RATE
    chirp = 100 * np.exp(times / 10) * np.sin(2 * np.pi * (12 * times - 0.1 * times**2))
    pitch, _, _, slowing, _, growing, _, alike = (
        Seconds((noise(1) + chirp).astype("f4")).evolution()[0].T
    )
    np.testing.assert_allclose(np.exp(pitch), 12 - 0.2 * (PAST - 0.5 + np.arange(20)), atol=0.1)
    assert slowing.max() < 0 < growing.min()
    assert alike.min() > Seconds(noise(1)).evolution()[..., -1].max()


def test_asymmetry_compares_mirror_images_that_both_have_a_signal():
    names, usable = ["F7-T3", "FZ-CZ", "F8-T4", "FT9-T3", "FT10-T4"], np.ones((5, 2), bool)
    inputs, usable[2, 1] = (
        np.ones((5, 2, 10), "f4") * np.arange(5, dtype="f4")[:, None, None],
        False,
    )
    excess = with_asymmetry(inputs, usable, names)[..., 10]
    assert excess.T.tolist() == [[-2, 0, 2, -1, 1], [0, 0, 0, -1, 1]]


def test_a_disguise_keeps_the_length_and_favours_slow_waves():
    rng, samples = np.random.default_rng(0), noise(2)
    played = np.stack([disguised(samples, rng) for _ in range(20)])
    assert played.shape[1:] == samples.shape
    assert played.std() > samples.std() and np.diff(played).std() < played.std()


def test_the_network_finds_a_seizure_on_one_channel_of_many():
    rng = np.random.default_rng(0)
    inputs, labels = rng.normal(size=(3000, 10, 3)).astype("f4"), rng.random(3000) < 0.5
    focus, usable = rng.integers(9, size=3000), np.ones((3000, 10), bool)
    inputs[np.arange(3000), focus, 1] += 4 * labels
    inputs[:, 9], usable[:, 9] = 100 * ~labels[:, None], False
    options = ChannelNetOptions(units=8, steps=300)
    net = ChannelNets.trained(inputs[:2500], usable[:2500], labels[:2500], options, 0)
    odds = ChannelNets.joined([net, net]).odds(inputs[2500:].swapaxes(0, 1), usable[2500:].T)[:9]
    assert aurocs([("p", labels[2500:], odds.max(axis=0))]).pooled > 0.95
    alone = net.odds(inputs[2500:, :9].swapaxes(0, 1), usable[2500:, :9].T)
    np.testing.assert_allclose(odds, alone, atol=1e-4)
    with pytest.raises(ValueError, match="layers"):
        replace(net, head=net.own)


def test_seizure_free_people_make_up_their_share_of_the_background():
    counts = Counter({("a", True): 10, ("a", False): 40, ("b", False): 9000, ("c", False): 100})
    mass = {k: counts[k] * share for k, share in shares(counts, 0.5, {"b", "c"}, 0.2).items()}
    assert (mass["a", True], mass["a", False]) == pytest.approx((0.5, 0.4))
    assert mass["b", False] + mass["c", False] == pytest.approx(0.1)


def test_pooling_recovers_true_odds_at_the_given_prior():
    rng = np.random.default_rng(0)
    labels = rng.random(20000) < 0.1
    evidence = rng.normal(labels - 0.5)  # this is its own log-likelihood ratio
    pooling = fit_pooling([HeldOut("p", np.tile(evidence[:, None], 5), labels)], 0.5, 0.1)
    assert pooling.weights.sum() == pytest.approx(1, abs=0.06)
    assert pooling.bias == pytest.approx(np.log(0.1 / 0.9), abs=0.06)


def test_a_budget_takes_the_lowest_threshold_within_it(capsys):
    odds, labels = np.full(86400 + 10, -5.0), np.zeros(86400 + 10, bool)
    odds[[100, 200, 209, 300, 400]] = 4.02, 3.02, 3.02, 2.02, 1.02
    odds[995:1010], labels[1000:1010] = 9, True
    calibration = Calibration.measure([(odds, labels)], 0.5)
    for budget, lowest in ((0, 4.05), (1.5, 3.05), (3, 1.05), (1000, 1.05)):
        assert calibration.threshold_for(budget) == pytest.approx(1 / (1 + np.exp(-lowest)))
        assert ("too few" in capsys.readouterr().err) == (budget < 3)


@pytest.fixture(scope="module")
def work(tmp_path_factory):
    work = tmp_path_factory.mktemp("some trees")
    data = make_data(work, train_patients=8, dev_patients=3, recordings=2)
    for name, (system, options) in SYSTEMS.items():
        system.train(data / "train", data, work / name, options=options, runner=Runner(nj=1))
    return work


@pytest.mark.parametrize("name", SYSTEMS)
def test_each_learns_and_detect_repeats_its_decode(work, name):
    decode(work / name, work / "data/dev", work / name / "decode_dev", runner=Runner(nj=1))
    entries, seconds = DataDir.load(work / "data/dev").recordings, []
    for found in read_detections(work / name / "decode_dev"):
        entry = entries[found.recording]
        seconds.append(
            (entry.patient, *labelled_seconds(found.scores, entry.seizures(), entry.end))
        )
    assert aurocs(seconds).pooled > 0.8
    model = ictus.export(work / name, work / f"{name}.ictus")
    np.testing.assert_allclose(ictus.detect(entry.path, model).scores, found.scores, atol=1e-6)


def test_the_number_of_jobs_does_not_matter(work):
    options = SYSTEMS["duet"][1]
    duet.train(work / "data/train", work, work / "again", options=options, runner=Runner(nj=3))
    first, second = (
        ictus.export(work / name, work / f"{name}.ictus") for name in ("duet", "again")
    )
    assert first.read_bytes() == second.read_bytes()


def test_false_alarms_can_be_counted_on_seizure_free_people_with_a_margin(work, tmp_path):
    data, options = DataDir.load(work / "data/train"), SYSTEMS["boost"][1]
    options = replace(options, false_alarms_on="free")
    with pytest.raises(IctusError, match="people who have no seizure"):
        boost.train(work / "data/train", work, tmp_path, options=options, runner=Runner(nj=1))
    corpus = make_corpus(tmp_path / "free", seizures_per_hour=0, train_patients=2, seed=7)
    for path in sorted(corpus.glob("train/**/sim_*"), reverse=True):
        path.rename(path.with_name(f"free_{path.name}"))
    both = tmp_path / "data"
    settings = PrepareOptions.load(montage="tcp22", background=corpus / "train")
    custom.main(work / "corpus", both, options=settings, conf=Conf())
    assert len(DataDir.load(both / "train").patients) == len(data.patients) + 2
    found = []
    for margin in (0, 1):
        exp, own = tmp_path / str(margin), replace(options, margin=margin)
        boost.train(both / "train", both, exp, options=own, runner=Runner(nj=1))
        found.append(Calibration.of(ictus.load_model(exp).stored))
    assert found[0].background_hours == pytest.approx(120 / 3600, rel=0.05)
    assert log_odds(found[1].thresholds[0]) - log_odds(found[0].thresholds[0]) == pytest.approx(
        1, abs=0.06
    )


def test_a_prior_moves_the_scores_by_bayes_rule_and_no_alarm(work):
    edf, model = min(work.glob("corpus/dev/*/*.edf")), ictus.load_model(work / "rhythm")
    plain, rare = (ictus.detect(edf, model, prior=prior) for prior in (None, 0.01))
    trained = Calibration.of(model.stored).prior
    seizure, background = plain.scores * 0.01 / trained, (1 - plain.scores) * 0.99 / (1 - trained)
    np.testing.assert_allclose(rare.scores, seizure / (seizure + background), rtol=1e-4)
    assert [event[:2] for event in rare.events] == [event[:2] for event in plain.events] != []
    for wrong in ({"prior": 1}, {"false_alarms": -1}, {"threshold": 0.5, "false_alarms": 1}):
        with pytest.raises(IctusError, match=r"--prior|--false-alarms"):
            ictus.detect(edf, model, **wrong)


def test_fine_tuning_mends_errors_on_the_same_patients_other_recordings(root, work, tmp_path):
    taught = sorted(work.glob("corpus/dev/*/*r01.edf"))
    done = call(root / "utils/ictus", "finetune", "--out", tmp_path / "own.ictus", *taught)
    assert done.returncode == 0, done.stderr

    def error(model):
        entries = DataDir.load(work / "data/dev").recordings.values()
        seconds = [
            labelled_seconds(ictus.detect(entry.path, model).scores, entry.seizures(), entry.end)
            for entry in entries
            if entry.path not in taught
        ]
        return brier_score_loss(*np.hstack(seconds))

    assert error(tmp_path / "own.ictus") < 0.8 * error(None)


def test_fine_tuning_takes_one_recording_and_names_what_it_cannot_use(work, tmp_path, capsys):
    edf, out = min(work.glob("corpus/dev/*/*.edf")), tmp_path / "own.ictus"
    assert ictus.detect(edf, ictus.finetune(edf, out, work / "rhythm")).events
    assert "optimistic" in capsys.readouterr().err
    (unlabelled := tmp_path / "unlabelled.edf").write_bytes(edf.read_bytes())
    with pytest.raises(IctusError, match=r"unlabelled\.edf: has no labels"):
        ictus.finetune([edf, unlabelled], out)
    with pytest.raises(IctusError, match="only rhythm"):
        ictus.finetune(edf, out, work / "boost")
    with pytest.raises(IctusError, match="not an exported model"):
        ictus.finetune(edf, unlabelled)
