"""local/score.sh and local/results.sh, and the report in a real browser."""

import json
import shutil
import subprocess
from dataclasses import replace

import pytest
from selenium.webdriver.support.select import Select
from sklearn.metrics import roc_auc_score

import ictus
from fake_experiment import fake_system
from ictus.corpora.data_dir import DataDir
from ictus.decode.store import read_detections
from ictus.experiment.results import results, write_results
from ictus.tasks.seizure.score import ScoreOptions, score_decode
from simulated import make_data

HOSTILE = "=<img/src=x/onerror=alert(1)><!--<script>$x^$"


def rewrite(path, change):
    """Replace each recording of a data directory by `change` of it."""
    data = DataDir.load(path)
    changed = {key: change(entry) for key, entry in data.recordings.items()}
    utterances = {
        key: one._replace(
            recording=changed[one.recording].id, patient=changed[one.recording].patient
        )
        for key, one in data.utterances.items()
    }
    replace(data, recordings={e.id: e for e in changed.values()}, utterances=utterances).write(path)


@pytest.fixture(scope="module")
def prepared(tmp_path_factory):
    return make_data(tmp_path_factory.mktemp("simulated"), train_patients=1, seconds=120)


@pytest.fixture
def work(prepared, tmp_path):
    shutil.copytree(prepared, tmp_path / "my work/data")
    return tmp_path / "my work"


def read_score(work, system, name):
    return json.loads((work / f"exp/{system}/decode_{name}/score.json").read_text())


def test_scores_equal_those_of_the_command_and_of_scikit_learn(work):
    fake_system(work, "mono", 3, by_channel=True)
    data, figures = DataDir.load(work / "data/eval"), read_score(work, "mono", "eval")
    references = [entry.reference() for entry in data.recordings.values()]
    for variant in ("raw", "published", "tuned"):
        direct = ictus.score(references, work / "exp/mono/decode_eval/hyp" / variant)
        for metric in ("ovlp", "taes", "epoch", "dpalign", "ira", "atwv", "szcore"):
            assert figures["hypotheses"][variant][metric] == direct[metric]
    labels, scores = [], []
    for found in read_detections(work / "exp/mono/decode_eval"):
        seizures = data.recordings[found.recording].seizures()
        labels += [any(a <= t + 0.5 < b for a, b in seizures) for t in range(len(found.scores))]
        scores += found.scores.tolist()
    assert figures["auroc"]["pooled"] == pytest.approx(roc_auc_score(labels, scores))
    per_channel = figures["hypotheses"]["raw"]["per_channel"]  # these hypotheses are the labels
    assert (per_channel["taes"]["sensitivity"], per_channel["duration"]) == (100, 22 * 240)
    chosen, on_dev = figures["sweep"]["chosen_on_dev"], read_score(work, "mono", "dev")["sweep"]
    assert [p["threshold"] for p in chosen] == [p["threshold"] for p in on_dev["read_off"]]
    assert "chosen_on_dev" not in on_dev


def test_pooled_folds_take_nothing_from_dev(work):
    (work / "data/eval").rename(work / "data/cv")
    fake_system(work, "mono", 2, sets=["dev", "cv"])
    assert "chosen_on_dev" not in read_score(work, "mono", "cv")["sweep"]
    results(work)
    assert "tuned on other folds" in (work / "RESULTS.md").read_text().partition("## cv")[2]


def test_gaps_are_not_monitored_time(work):
    rewrite(work / "data/eval", lambda entry: replace(entry, gaps=((0.0, 2.0),)))
    fake_system(work, "mono", 1, sets=["eval"])
    assert read_score(work, "mono", "eval")["hypotheses"]["tuned"]["duration"] == 236


def test_row_28_scoring_follows_its_inputs_and_refuses_missing_output(work, capsys):
    fake_system(work, "mono", 1, sets=["eval"])
    data, directory = work / "data/eval", work / "exp/mono/decode_eval"
    score_decode(data, directory, options=ScoreOptions.load())
    assert "up to date" in capsys.readouterr().err
    path = next(directory.glob("hyp/tuned/*.csv_bi"))
    ictus.write_annotation(path, ictus.Annotation("x", 60))
    with pytest.raises(ictus.IctusError, match=r"the duration is 60\.0 s"):
        score_decode(data, directory, options=ScoreOptions.load())
    path.unlink()
    with pytest.raises(ictus.IctusError, match="missing"):
        score_decode(data, directory, options=ScoreOptions.load())
    with pytest.raises(ictus.IctusError, match="has no scores for"):
        score_decode(work / "data/dev", directory, options=ScoreOptions.load())


def test_results_through_the_script(work, root):
    for system, skip in (("mine", 0), ("img_clstm", 1), ("mono", 0)):
        fake_system(work, system, 2, skip=skip)
    (work / "exp/sat/decode_eval").mkdir(parents=True)
    command = [
        root / "local/results.sh",
        "--source",
        "simulated EEG",
        work,
    ]
    printed = subprocess.check_output(command, text=True)
    written = (work / "RESULTS.md").read_text()
    assert written.startswith(printed.strip())
    dev, evaluation, _, details = (" ".join(part.split()) for part in written.split("\n## ")[1:])
    assert "optimistic" in dev
    assert "optimistic" not in evaluation
    area = read_score(work, "mono", "eval")["auroc"]["pooled"]
    assert f"| mono | {area:.3f} |" in evaluation
    assert "| 42 | 1234 |" in evaluation
    assert (
        evaluation.index("| mono")
        < evaluation.index("| img_clstm (part)")
        < evaluation.index("| mine")
    )
    assert "img_clstm" not in details.partition("Against mono")[2] != ""
    assert "1 of 2 recordings" in evaluation
    assert "too little" in evaluation
    assert "simulated EEG" in printed
    assert "exp/sat/decode_eval is not shown" in printed


def test_scores_of_other_labels_are_not_shown(work):
    fake_system(work, "mono", 1, sets=["eval"])
    rewrite(work / "data/eval", lambda e: replace(e, annotation=replace(e.annotation, events=())))
    with pytest.raises(ictus.IctusError, match=r"run local/score\.sh"):
        results(work)


def test_only_our_own_results_file_is_replaced(tmp_path):
    assert [write_results(tmp_path, text).name for text in "ab"] == ["RESULTS.md"] * 2
    (tmp_path / "RESULTS.md").write_text("edited")
    assert write_results(tmp_path, "c").name == "RESULTS.generated.md"
    assert (tmp_path / "RESULTS.md").read_text() == "edited"


@pytest.mark.skipif(not shutil.which("git"), reason="needs git")
def test_a_committed_results_file_is_kept(tmp_path):
    write_results(tmp_path, "a")
    for command in (["init", "-q"], ["add", "RESULTS.md"]):
        subprocess.run(["git", *command], cwd=tmp_path, check=True)
    assert write_results(tmp_path, "b").read_text() == "b"
    assert (tmp_path / "RESULTS.md").read_text() == "a"


def test_report_in_a_browser(work, browser):
    name = HOSTILE.replace("/", "")

    def renamed(entry):
        return replace(entry, id=name + entry.id, patient=f"</script>{HOSTILE}{entry.patient}")

    rewrite(work / "data/eval", renamed)
    rewrite(work / "data/dev", lambda entry: replace(entry, path=entry.path.with_name("gone.edf")))
    fake_system(work, "mono", 6)
    fake_system(work, name, 0)
    results(work, source=HOSTILE)
    assert "<img" not in (work / "RESULTS.md").read_text()

    browser.open(work / "report.html")
    assert HOSTILE in browser.one("p").text
    assert [title.text[: len(name)] for title in browser.all(".recording b")] == [name] * 2
    assert [image.get_property("naturalWidth") > 0 for image in browser.all("img")] == [True]
    assert browser.pixels(".recording canvas", "1f6fb4") > 100  # mono's alarms
    assert Select(browser.one(".error")).first_selected_option.text.startswith(("False", "Missed"))
    traces = browser.picture(".traces")
    browser.all(".errors label select")[1].send_keys("30")  # the gain
    assert browser.picture(".traces") != traces
    Select(browser.one(".system")).select_by_index(1)
    assert "made no errors" in browser.one(".errors").text
    browser.one(".filter").send_keys("eval02")
    assert len(browser.all(".recording")) == 1
    browser.all("nav button")[1].click()
    assert browser.one("h2").text.startswith("dev")
    assert "could not be read" in browser.one(".errors").text
    assert browser.pixels(".recording canvas", "1f6fb4") > 100
    assert browser.errors() == []
