from typing import get_args

import numpy as np
import pytest
import torch

from ictus.base.errors import IctusError
from ictus.jobs.runner import Runner
from ictus.jobs.stage import Stage
from ictus.nnet import loop
from ictus.nnet.options import Optimiser
from ictus.nnet.trainer import read_histories, train_network
from ictus.nnet.weights import load_weights, save_weights
from toy_objectives import Everything, Linear, Overshooting, toy_options

BUSY = {"optimiser": "adam", "rate_decay": 0.1, "average_epochs": 2, "patience": 5, "l2": 0.01}


def trained(objective, exp, cmd="run.py"):
    with Stage(exp, "train", settings=objective.options) as stage:
        model = train_network(objective, stage, Runner(cmd))
    return torch.nn.utils.parameters_to_vector(model.parameters()).detach().numpy()


def by_hand(options):
    """The weights after each step of Linear, from the textbook formulas."""
    weights, velocity, path = np.zeros(4), np.zeros(4), []

    def gradient(weights, inputs, targets, epoch):
        errors = inputs @ weights - targets
        if options.self_paced:
            errors *= errors**2 < options.self_paced * 1.2**epoch
        total = 2 * errors @ inputs / len(inputs)
        total += options.l1 * np.sign(weights) + 2 * options.l2 * weights
        return total * min(1, options.clip_norm / np.linalg.norm(total) or 1)

    for epoch in range(options.epochs):
        for batch in Linear(options).batches(epoch, None):
            rate = options.learning_rate / (1 + options.rate_decay * len(path))
            weights = weights + options.backstitch * rate * gradient(weights, *batch, epoch)
            velocity = options.momentum * velocity + gradient(weights, *batch, epoch)
            weights = weights - (1 + options.backstitch) * rate * velocity
            path.append(weights)
    return np.array(path)


@pytest.mark.parametrize(
    "values",
    [
        {"momentum": 0.5, "rate_decay": 0.2},
        {"backstitch": 0.3},
        {"l1": 0.1, "l2": 0.2},
        {"self_paced": 3.0, "batch_size": 11},
        {"clip_norm": 1.0},
    ],
    ids=str,
)
def test_updates_follow_their_formulas(tmp_path, values):
    options = toy_options(**values)
    np.testing.assert_allclose(trained(Linear(options), tmp_path), by_hand(options)[-1], atol=1e-5)


def test_averaging_takes_every_step_of_the_last_epochs(tmp_path):
    options = toy_options(average_epochs=2)
    expected = by_hand(options)[-10:].mean(axis=0)
    np.testing.assert_allclose(trained(Linear(options), tmp_path), expected, atol=1e-5)


def test_early_stopping_keeps_the_best_epoch(tmp_path):
    options = toy_options(epochs=30, patience=2, learning_rate=0.02)
    epochs = by_hand(options)[4::5]
    best = np.argmin(abs(epochs[:, 1] + 1))
    np.testing.assert_allclose(trained(Overshooting(options), tmp_path), epochs[best], atol=1e-5)
    assert len(read_histories(tmp_path)["train"]) == best + 3 < 30


@pytest.mark.parametrize("optimiser", get_args(Optimiser))
def test_every_optimiser_solves_least_squares(tmp_path, optimiser):
    rate = {"adadelta": 10.0, "adagrad": 0.5}.get(optimiser, 0.05)
    options = toy_options(optimiser=optimiser, learning_rate=rate, epochs=30, batch_size=11)
    np.testing.assert_allclose(trained(Linear(options), tmp_path), [1, -2, 0, 0.5], atol=0.25)


def test_the_seed_decides_the_result(tmp_path):
    first, again, other = (
        trained(Everything(toy_options(seed=seed)), tmp_path / str(run))
        for run, seed in enumerate((1, 1, 2))
    )
    assert (first == again).all()
    assert (first != other).all()


def test_a_killed_training_resumes_to_the_same_bits(tmp_path, monkeypatch):
    options = toy_options(**BUSY)
    expected = trained(Everything(options), tmp_path / "whole")
    monkeypatch.setattr(loop, "SECONDS_BETWEEN_CHECKPOINTS", 0)
    steps = (0, 3, 5, 12)
    for step in steps:
        (tmp_path / str(step)).touch()
    objective, exp = Everything(options, kills=tmp_path), tmp_path / "killed"
    for _ in steps:
        with pytest.raises(IctusError, match="jobs failed"):
            trained(objective, exp)
    assert (trained(objective, exp) == expected).all()
    assert read_histories(exp) == read_histories(tmp_path / "whole")
    assert "resuming in epoch 3, after batch 2" in (exp / "log" / "train.1.log").read_text()


@pytest.mark.parametrize(
    ("processes", "cmd"),
    [(2, "run.py"), (3, "run.py"), pytest.param(2, "submitted", marks=pytest.mark.slow)],
)
def test_several_processes_match_one(tmp_path, monkeypatch, root, processes, cmd):
    monkeypatch.setenv("GLOO_SOCKET_IFNAME", "lo")
    if cmd == "submitted":  # a runner that ictus does not know starts fresh interpreters
        monkeypatch.setenv("PYTHONPATH", f"{root / 'pylib'}:{root / 'tests'}")
        script = tmp_path / "site_runner"
        script.write_text(f'#!/bin/sh\nexec "{root}/utils/run.py" "$@"\n')
        script.chmod(0o755)
        cmd = f"'{script}'"
    alone = trained(Everything(toy_options(**BUSY)), tmp_path / "one")
    objective = Everything(toy_options(**BUSY, processes=processes))
    np.testing.assert_allclose(trained(objective, tmp_path / "many", cmd), alone, atol=1e-5)
    last_rows = [read_histories(tmp_path / name)["train"][-1] for name in ("one", "many")]
    assert last_rows[1] == pytest.approx(last_rows[0], abs=1e-4)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"learning_rate": 1e6}, r"diverged: loss is (nan|inf) in epoch 1.*--learning-rate"),
        ({"patience": 2}, "--patience needs held-out data"),
    ],
)
def test_failures_name_cause_and_cure(tmp_path, values, message):
    with pytest.raises(IctusError, match=message):
        trained(Linear(toy_options(**values)), tmp_path)


def test_damaged_or_foreign_weights_are_refused(tmp_path):
    path = tmp_path / "final.npz"
    save_weights(path, torch.nn.Linear(3, 2))
    with pytest.raises(IctusError, match="does not fit"):
        load_weights(path, torch.nn.Linear(4, 2))
    path.write_bytes(path.read_bytes()[:200])
    with pytest.raises(IctusError, match="cannot be read as a model"):
        load_weights(path, torch.nn.Linear(3, 2))
    np.savez(path, weight=np.array([print], dtype=object))
    with pytest.raises(IctusError, match="cannot be read as a model"):
        load_weights(path, torch.nn.Linear(3, 2))
