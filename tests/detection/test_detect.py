import json
import shutil
import tracemalloc
import types
import zipfile
from pathlib import Path

import numpy as np
import pytest
import scipy.signal

import ictus
from edf_bytes import stamps, trace, write
from ictus.base.errors import IctusError
from ictus.base.files import read_json, write_json
from ictus.cli.main import main
from ictus.corpora.data_dir import DataDir
from ictus.decode.postprocess import PostprocessOptions, postprocess
from ictus.decode.store import read_detections
from ictus.detection.batch import output_names
from ictus.detection.trained_model import STARTER
from ictus.experiment.decode import decode
from ictus.features.extract import make_feats
from ictus.features.front_end import FeatureOptions
from ictus.hmm.lang import LangOptions, prepare_lang
from ictus.io.annotations import read_annotation
from ictus.io.edf import EdfFile
from ictus.io.edf_writer import write_edf
from ictus.io.events import Event
from ictus.io.spans import joined
from ictus.jobs.runner import Runner
from ictus.signal.names import parse_label
from ictus.systems import mono
from ictus.tasks import load_task
from ictus.tasks.protocol import Findings
from simulated import make_data

RULES = PostprocessOptions.load(min_channels=6, min_posterior=0.5)
SUFFIXES = [".csv_bi", ".html", "_events.tsv", "_scores.csv"]


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    return make_data(tmp_path_factory.mktemp("work"), recordings=2)


def trained(data, exp, **features):
    make_feats(data / "train", options=FeatureOptions.load(**features), runner=Runner(nj=1))
    prepare_lang(data / "train", data / "lang", options=LangOptions.load())
    options = mono.MonoOptions.load(num_iters=6, num_gaussians=32, acoustic_scale=0.3)
    mono.train(data / "train", data / "lang", exp, options=options, runner=Runner(nj=1))
    write_json(exp / "postprocess.json", RULES.to_dict())
    return exp


@pytest.fixture(scope="module")
def exp(data):
    return trained(data, data.parent / "my exp")


@pytest.fixture(scope="module")
def edf(data, exp):
    """A recording in which this small model finds one event, well inside it."""
    for entry in DataDir.load(data / "train").recordings.values():
        events = ictus.detect(entry.path, exp).events
        if len(events) == 1 and 5 < events[0].start < events[0].stop < 55:
            return entry.path
    pytest.fail("the model finds no seizure in its own training data")


@pytest.fixture(scope="module")
def eeg(edf):
    """(electrodes, samples, rate)"""
    file = EdfFile(edf)
    rows = [index for index, signal in enumerate(file.signals) if signal.label.startswith("EEG")]
    rate = int(file.signals[rows[0]].rate)
    names = [parse_label(file.signals[row].label).electrode for row in rows]
    return names, file.read(rows, 0, 0, round(file.end * rate)), rate


@pytest.fixture(scope="module")
def found(edf, exp):
    return ictus.detect(edf, exp)


def detect(*arguments):
    return main(["detect", *map(str, arguments)])


def scores_in(path):
    assert path.read_text().startswith("onset,score\n")
    onsets, scores = np.loadtxt(path, delimiter=",", skiprows=1).T
    assert onsets.tolist() == list(range(len(onsets)))
    return scores


def times(events):
    return np.array([event[:2] for event in events])


def test_scores_and_events_equal_the_recipe_s(data, exp):
    decode(exp, data / "dev", exp / "decode_dev", runner=Runner(nj=1))
    model, recordings = ictus.load_model(exp), DataDir.load(data / "dev").recordings
    detections = list(read_detections(exp / "decode_dev"))
    assert len(detections) == 4
    for detection in detections:
        result = ictus.detect(recordings[detection.recording].path, model)
        np.testing.assert_array_equal(result.scores, detection.scores)
        expected = sorted(postprocess(detection, RULES))
        np.testing.assert_array_equal(times(sorted(result.annotation.events)), times(expected))


def test_same_patient_normalises_as_the_recipe_does(data, tmp_path):
    exp = trained(data, tmp_path / "exp", cmvn=True)
    decode(exp, data / "dev", exp / "decode_dev", runner=Runner(nj=1))
    detection = next(read_detections(exp / "decode_dev"))
    path = DataDir.load(data / "dev").recordings[detection.recording].path
    assert detect("--model", exp, "--out", tmp_path, "--same-patient", path.parent) == 0
    together = scores_in(tmp_path / f"{path.stem}_scores.csv")
    np.testing.assert_allclose(together, detection.scores, rtol=1e-6)
    assert not np.allclose(ictus.detect(path, exp).scores, together, rtol=1e-3)


def test_the_files_hold_the_result(edf, exp, found, tmp_path):
    assert detect("--model", exp, "--out", tmp_path, edf) == 0
    assert sorted(path.name for path in tmp_path.iterdir()) == [edf.stem + s for s in SUFFIXES]
    np.testing.assert_allclose(scores_in(tmp_path / f"{edf.stem}_scores.csv"), found.scores, 1e-6)
    for suffix in (".csv_bi", "_events.tsv"):
        annotation = read_annotation(tmp_path / f"{edf.stem}{suffix}")
        assert annotation.duration == 60
        np.testing.assert_allclose(joined(annotation.events), times(found.events))
    assert main(["score", str(edf.with_suffix(".csv_bi")), str(tmp_path)]) == 0


@pytest.mark.parametrize(("rate", "unit"), [(512, "mV"), (200, "V"), (128, "uV")])
def test_the_same_eeg_saved_another_way_gives_the_same_events(
    eeg, exp, found, tmp_path, rate, unit
):
    names, samples, own_rate = eeg
    newer = {"T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8"}
    labels = [newer.get(name, name).capitalize() + "-Avg" for name in names]
    samples = samples - samples.mean(axis=0)
    samples = scipy.signal.resample_poly(samples, rate, own_rate, axis=1, padtype="reflect")
    write_edf(tmp_path / "a.edf", labels[::-1], samples[::-1], rate, unit=unit)
    result = ictus.detect(tmp_path / "a.edf", exp)
    np.testing.assert_allclose(times(result.events), times(found.events), atol=0.21)
    np.testing.assert_allclose(result.scores, found.scores, atol=0.02)


def test_an_array_equals_its_file(eeg, exp, found):
    names, samples, rate = eeg
    result = ictus.detect(samples / 1e6, exp, labels=names, rate=rate, unit="V")
    np.testing.assert_allclose(result.scores, found.scores, atol=1e-4)
    with pytest.raises(IctusError, match="needs labels"):
        ictus.detect(samples, exp)


def test_row_01_events_after_a_gap_keep_true_time(eeg, exp, found, tmp_path):
    names, samples, rate = eeg
    traces = [
        trace(name, np.r_[row[: 3 * rate], row], rate)
        for name, row in zip(names, samples, strict=True)
    ]
    notes = stamps([0, 1, 2, *range(1000, 1060)])
    result = ictus.detect(write(tmp_path / "a.edf", traces, notes=notes), exp, out=tmp_path / "out")
    assert (result.end, result.gaps) == (1060, ((3, 1000),))
    assert not result.scores[3:1000].any()
    np.testing.assert_allclose(result.scores[1000:], found.scores, atol=1e-3)
    np.testing.assert_allclose(times(result.events), times(found.events) + 1000, atol=1e-3)


@pytest.mark.parametrize("threshold", [None, 0.5])
@pytest.mark.parametrize("fault", ["flat", "stuck", "rail to rail"])
def test_flat_or_saturated_signal_raises_no_alarm(eeg, exp, tmp_path, fault, threshold):
    names, _, rate = eeg
    phases = np.arange(len(names))[:, None] + 2 * np.pi * 3 * np.arange(30 * rate) / rate
    samples = {"flat": 0 * phases, "stuck": phases[:, :1] + 0 * phases}.get(
        fault, 1e5 * np.sin(phases)
    )
    write_edf(tmp_path / "a.edf", names, samples, rate)
    result = ictus.detect(tmp_path / "a.edf", exp, threshold=threshold, out=tmp_path / "out")
    assert not result.events and not result.scores.any()
    assert any("30 s are flat or saturated" in warning for warning in result.warnings)


@pytest.mark.parametrize("length", [1, 60, 300])
def test_a_very_short_clip(eeg, exp, tmp_path, length):
    names, samples, rate = eeg
    result = ictus.detect(samples[:, :length], exp, labels=names, rate=rate, out=tmp_path)
    assert len(result.scores) == -(-length // rate) and not result.events


def test_memory_does_not_grow_with_length(eeg, exp, tmp_path, monkeypatch):
    monkeypatch.setattr("ictus.signal.recording.MAX_STRETCH_SECONDS", 60)
    (names, samples, rate), model, peaks = eeg, ictus.load_model(exp), []
    for minutes in (1, 3, 30):  # the first fills caches
        write_edf(tmp_path / "a.edf", names, [samples] * minutes, rate)
        tracemalloc.start()
        assert len(ictus.detect(tmp_path / "a.edf", model).scores) == 60 * minutes
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.2 * peaks[1]


def test_a_threshold_replaces_the_operating_point(edf, exp):
    assert times(ictus.detect(edf, exp, threshold=0).events).tolist() == [[0, 60]]
    with pytest.raises(IctusError, match="from 0 to 1"):
        ictus.detect(edf, exp, threshold=50)


def test_bad_files_are_reported_and_the_rest_done(edf, exp, tmp_path, capsys):
    for name in ("ward 1/eeg.edf", "ward 2/EEG.EDF"):
        (tmp_path / name).parent.mkdir()
        shutil.copy(edf, tmp_path / name)
    (tmp_path / "broken.edf").write_bytes(edf.read_bytes()[:300])
    inputs = [tmp_path / "absent.edf", tmp_path, tmp_path / "ward 1/eeg.edf"]
    assert detect("--model", exp, "--out", tmp_path / "out", *inputs) == 1
    written = sorted(path.name for path in (tmp_path / "out").iterdir())
    assert written == [name + s for name in ("ward 1_eeg", "ward 2_EEG") for s in SUFFIXES]
    messages = capsys.readouterr().err
    assert "absent.edf: cannot be read" in messages and "broken.edf: ends inside" in messages
    assert "2 done; 2 failed" in messages


def test_output_names_never_collide():
    paths = ["/a/x.edf", "/b/x.edf", "/c/a_x.edf", "/d/y.edf", "/d/y.bdf", "/d/y_1.edf", "/d/z.edf"]
    names = list(output_names([Path(path) for path in paths]).values())
    assert names == ["x_1", "x_2", "a_x", "y_2", "y_3", "y_1", "z"]


def test_reference_labels_beside_a_recording_are_never_replaced(edf, exp, tmp_path):
    copy, labels = shutil.copy(edf, tmp_path / "a.edf"), tmp_path / "a.csv_bi"
    labels.write_text("a neurologist's work")
    assert detect("--model", exp, "--out", tmp_path, copy) == 1
    assert labels.read_text() == "a neurologist's work"
    labels.unlink()
    assert [detect("--model", exp, "--out", tmp_path, copy) for _ in range(2)] == [0, 0]


def test_the_starter_model_serves_when_none_is_named(edf, tmp_path):
    assert detect("--out", tmp_path / "a", edf) == 0
    assert detect("--model", STARTER, "--out", tmp_path / "b", edf) == 0
    unnamed, named = ((tmp_path / out / f"{edf.stem}_scores.csv").read_text() for out in "ab")
    assert unnamed == named


def test_an_exported_model_stands_alone(edf, exp, found, tmp_path):
    copy = shutil.copytree(exp, tmp_path / "copy")
    assert main(["export", str(copy), str(tmp_path / "a.ictus")]) == 0
    shutil.rmtree(copy)
    result = ictus.detect(edf, tmp_path / "a.ictus")
    np.testing.assert_array_equal(result.scores, found.scores)
    assert result.events == found.events
    assert ictus.load_model(tmp_path / "a.ictus").operating_point == RULES
    again = ictus.export(tmp_path / "a.ictus", tmp_path / "b.ictus")
    assert again.read_bytes() == (tmp_path / "a.ictus").read_bytes()
    with zipfile.ZipFile(again) as archive:
        assert json.loads(archive.read("model.json"))["train_patients"] == []
    with pytest.raises(IctusError, match="not an exported model"):
        ictus.export(exp, edf)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"../outside": b"x"}, "no model's file name"),
        ({"model.json": None}, "holds no model.json"),
        ({"model.json": b'{"format_version": 99}'}, "upgrade ictus"),
        ({"final.mdl": None}, "'final.mdl' is missing"),
        ({"final.mdl": b"\0B<TransitionModel>"}, "final.mdl"),
        ({"postprocess.json": b"[1]"}, "1"),
        ({f"extra{number}": b"" for number in range(300)}, "limit of 256 files"),
    ],
)
def test_a_bad_model_file_is_refused_by_name(edf, exp, tmp_path, changes, cause):
    with zipfile.ZipFile(ictus.export(exp, tmp_path / "good.ictus")) as good:
        members = {name: good.read(name) for name in good.namelist()} | changes
    with zipfile.ZipFile(tmp_path / "bad.ictus", "w") as bad:
        for name in filter(lambda name: members[name] is not None, members):
            bad.writestr(name, members[name])
    with pytest.raises(IctusError, match=f"bad.ictus.*{cause}"):
        ictus.detect(edf, tmp_path / "bad.ictus")


@pytest.fixture
def task_model(exp, tmp_path, monkeypatch):
    task = types.SimpleNamespace()
    task.apply = lambda model, recording: Findings(
        [Event(1, 2, "spsw", recording.channels[0])], summary={"verdict": "odd"}
    )
    task.name_seizures = lambda model, recording, found: [e._replace(label="absz") for e in found]
    monkeypatch.setattr(
        "ictus.detection.pipeline.load_task",
        lambda name, path: task if name == "toy" else load_task(name, path),
    )
    write_json(
        tmp_path / "toy/model.json", read_json(exp / "model.json") | {"task": "toy", "files": []}
    )
    return tmp_path / "toy"


def test_a_task_s_model_is_dispatched(edf, task_model, tmp_path, capsys):
    assert detect("--model", task_model, "--out", tmp_path, edf) == 0
    assert "verdict odd" in capsys.readouterr().out
    assert read_json(tmp_path / f"{edf.stem}_summary.json")["verdict"] == "odd"
    assert read_annotation(tmp_path / f"{edf.stem}.csv").events == (Event(1, 2, "spsw", "FP1-F7"),)


def test_a_task_s_results_are_replaced_only_while_untouched(edf, task_model, tmp_path):
    events, summary = (tmp_path / f"{edf.stem}{suffix}" for suffix in (".csv", "_summary.json"))
    events.write_text("of the first release, or a correction of that")
    write_json(summary, {"task": "toy", "warnings": []})
    assert [detect("--model", task_model, "--out", tmp_path, edf) for _ in range(2)] == [0, 0]
    (kept,) = tmp_path.glob("*.csv.*.bak")
    assert kept.read_text().startswith("of the first release")
    write_json(summary, read_json(summary) | {"verdict": "normal"})
    assert detect("--model", task_model, "--out", tmp_path, edf) == 1
    assert read_json(summary)["verdict"] == "normal"


def test_models_of_two_tasks_share_a_folder(edf, exp, task_model, tmp_path):
    statuses = [detect("--model", one, "--out", tmp_path, edf) for one in (exp, task_model, exp)]
    assert statuses == [0, 0, 0]


def test_a_type_model_names_each_seizure(edf, exp, found, task_model, tmp_path):
    result = ictus.detect(edf, exp, type_model=task_model, out=tmp_path)
    assert result.events == tuple(event._replace(label="absz") for event in found.events)
    assert "sz_gen_nm" in (tmp_path / f"{edf.stem}_events.tsv").read_text()
    with pytest.raises(IctusError, match="names no seizures"):
        ictus.detect(edf, exp, type_model=exp)


def test_inspect_prints_the_same_as_python_returns(edf, capsys):
    assert main(["inspect", str(edf), "--json"]) == 0
    facts = json.loads(capsys.readouterr().out)
    assert facts == ictus.inspect(edf)
    assert (facts["duration"], facts["gaps"], len(facts["channels"])) == (60, [], 22)
    assert main(["inspect", str(edf), "--montage", "banana"]) == 0
    assert "18 of the 18 channels of banana" in capsys.readouterr().out
