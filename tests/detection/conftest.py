import numpy as np
import pytest

from edf_bytes import trace, write
from ictus.cli.main import main
from ictus.corpora.simulate.head import ELECTRODES
from ictus.corpora.simulate.scene import Patient, Scene
from ictus.corpora.simulate.seizures import habitual_seizure
from vendor_files import RATE


@pytest.fixture(scope="session")
def night():
    """100 s of the simulator's electrodes, with a seizure from 30 to 70 s."""
    scene = Scene(Patient.draw("live"), "night", 100, RATE)
    scene.place(habitual_seizure, 30, 40)
    return scene.signals().astype(float).round(1)


@pytest.fixture
def cut(night, tmp_path):
    """Write seconds first:last of the night as an EDF whose clock says so, or is `late`."""

    def written(name, first=0, last=10, late=0, labels=ELECTRODES, samples=night, **header):
        clock = np.datetime64("2020-03-01T23:59:30") + np.timedelta64(int(first + late), "s")
        piece = samples[:, round(first * RATE) : round(last * RATE)]
        per_record = round(header.get("seconds", 1) * RATE)
        traces = [trace(label, row, per_record) for label, row in zip(labels, piece, strict=False)]
        return write(tmp_path / name, traces, clock=f"{clock.item():%d.%m.%y%H.%M.%S}", **header)

    return written


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    """`ictus detect` in the test's folder: its status, standard output and standard error."""
    monkeypatch.chdir(tmp_path)
    return lambda *words: (main(["detect", *map(str, words)]), *capsys.readouterr())
