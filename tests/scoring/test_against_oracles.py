"""Seeded random cases against other libraries, or against the slow and obvious way."""

import random

import numpy as np
import pytest
import timescoring.annotations
from scipy import stats
from sklearn import metrics
from timescoring.scoring import EventScoring, SampleScoring

import ictus
from ictus.scoring import dpalign, resampling
from ictus.scoring.confusion import Confusion
from ictus.scoring.counts import Counts
from ictus.scoring.markdown import table
from ictus.scoring.ovlp import ovlp
from ictus.scoring.roc import auroc, aurocs, labelled_seconds, roc
from ictus.scoring.sweep import Graded, Sweep
from ictus.scoring.tally import onset_delays
from label_files import random_spans


def as_timescoring(spans, end, exact):
    if exact:
        return timescoring.annotations.Annotation(spans, 10, round(10 * end))
    mask = np.zeros(int(end), bool)
    for start, stop in spans:
        mask[int(start) : int(stop)] = True
    return timescoring.annotations.Annotation(mask, 1)


@pytest.mark.parametrize("exact", [False, True])
def test_szcore_matches_timescoring(exact):
    rng = random.Random(0)
    for _ in range(400):
        end = round(rng.choice([8, 200, 4000]) * rng.uniform(0.5, 1), 2)
        sides = [random_spans(rng, end, 8, rng.choice([0, 2])) for _ in range(2)]
        labels = (
            ictus.Annotation("x", end, tuple(ictus.Event(*s) for s in side)) for side in sides
        )
        ours = ictus.score(*labels, szcore_exact=exact)["szcore"]
        for unit, scorer in (("event", EventScoring), ("sample", SampleScoring)):
            theirs = scorer(*(as_timescoring(side, end, exact) for side in sides))
            found = [ours[unit][key] for key in ("ref_true", "tp", "fp", "f1", "fp_24h")]
            expected = [theirs.refTrue, theirs.tp, theirs.fp, theirs.f1, theirs.fpRate]
            np.testing.assert_allclose(np.array(found, float), expected)


@pytest.mark.parametrize("penalties", [(1, 1, 1), (0.5, 1, 1.5), (1, 1, 3), (0, 2, 1)])
def test_long_sequences_align_as_short_ones_do(penalties, monkeypatch):
    rng = random.Random(0)
    cases = [[rng.choices(range(3), k=rng.randint(1, 30)) for _ in range(2)] for _ in range(50)]
    expected = [dpalign.align(*case, penalties) for case in cases]
    monkeypatch.setattr(dpalign, "_CELLS_WORTH_NUMPY", 0)
    assert [dpalign.align(*case, penalties) for case in cases] == expected


def test_auroc_with_ties_matches_scikit_learn():
    rng = np.random.default_rng(0)
    for levels in (2, 7, 10**6):
        labels = rng.random(500) < 0.2
        scores = (np.rint((rng.random(500) + 0.3 * labels) * levels) / levels).astype(np.float32)
        assert auroc(labels, scores) == pytest.approx(metrics.roc_auc_score(labels, scores))
        assert roc(labels, scores).thinned().area == pytest.approx(auroc(labels, scores), abs=0.01)


def test_seconds_go_by_their_midpoint_and_gaps_are_left_out():
    labels, scores = labelled_seconds(np.arange(7), [(0.6, 2.6), (6, 6.2)], 6.2, gaps=[(3, 5)])
    assert (labels.tolist(), scores.tolist()) == ([False, True, True, False, True], [0, 1, 2, 5, 6])
    areas = aurocs([("a", [0, 1], [0.1, 0.2]), ("b", [0, 1], [0.4, 0.3]), ("c", [0], [0.0])])
    assert (areas.patients, areas.patient_mean) == ({"a": 1, "b": 0, "c": None}, 0.5)
    assert areas.pooled == pytest.approx(4 / 6)


def detections_at(recording, threshold):
    spans = []
    for start, stop, score in zip(recording.starts, recording.stops, recording.scores, strict=True):
        if score >= threshold:
            spans.append((spans.pop()[0] if spans and spans[-1][1] == start else start, stop))
    return spans


@pytest.mark.parametrize("guard", [0, 2.5])
def test_sweep_equals_scoring_at_each_threshold(guard):
    rng = random.Random(0)
    for _ in range(30):
        recordings = []
        for _ in range(3):
            count = rng.randint(1, 80)
            end, scores = count - rng.choice([0, 0.3]), [rng.randint(0, 9) for _ in range(count)]
            seizures, gaps = random_spans(rng, end, 3, 1), random_spans(rng, end, 1, 0)
            recordings.append(Graded.by_second(scores, seizures, end, gaps))
        sweep = Sweep(recordings, guard)
        for threshold in range(11):
            sides = [(each.seizures, detections_at(each, threshold)) for each in recordings]
            expected = sum((ovlp(*side, guard) for side in sides), Counts())
            assert sweep.counts(threshold) == (expected.hits, expected.false_alarms)
            if not guard:
                delays = [delay for side in sides for delay in onset_delays(*side)]
                assert sweep.onset_delays(threshold) == pytest.approx(delays)


def test_a_budget_is_not_met_by_an_alarm_that_never_stops():
    scores = np.full(86400, 0.1)
    scores[[1000, 2000, 3000, 50000]] = 0.9, 0.8, 0.6, 0.7
    sweep = Sweep([Graded.by_second(scores, [(50000, 50010), (70000, 70010)], 86400)])
    assert sweep.counts(0.1) == (2, 0)
    points = sweep.figures([0, 1, 2.5, 12])["read_off"]
    assert [(p["threshold"], p["sensitivity"]) for p in points] == [
        (None, 0),
        (0.9, 0),
        (0.7, 50),
        (0.6, 50),
    ]


def test_auroc_interval_equals_resampling_the_patients_themselves(monkeypatch):
    monkeypatch.setattr(resampling, "RESAMPLES", 50)
    rng = np.random.default_rng(0)
    labels = [rng.random(40) < 0.3 for _ in range(6)]
    seconds = [(f"p{n}", y, np.rint(4 * rng.random(40) + n * y)) for n, y in enumerate(labels)]
    areas = []
    for draw in resampling._draws(6).astype(int):
        chosen = [seconds[n] for n in np.repeat(range(6), draw)]
        areas.append(
            metrics.roc_auc_score(*(np.concatenate([c[k] for c in chosen]) for k in (1, 2)))
        )
    assert resampling.resampled_aurocs(seconds) == pytest.approx(areas)


@pytest.mark.parametrize(("patients", "tolerance"), [(8, 1e-9), (40, 0.02)])
def test_paired_test_matches_scipy(patients, tolerance):
    first, second = np.random.default_rng(1).normal([[0.3], [0]], size=(2, patients))
    ours = resampling.paired_test(
        *(np.column_stack([side, np.ones(patients)]) for side in (first, second))
    )
    difference = (first - second,)
    theirs = stats.permutation_test(difference, np.mean, permutation_type="samples", random_state=0)
    assert ours["p"] == pytest.approx(theirs.pvalue, abs=tolerance)
    bounds = stats.bootstrap(difference, np.mean, method="percentile", random_state=0)
    assert ours["interval"] == pytest.approx(list(bounds.confidence_interval), abs=0.06)


def test_confusion_matches_scikit_learn():
    true, said = np.random.default_rng(0).integers(3, size=(2, 200))
    confusion = Confusion.of("abc", true, said)
    assert confusion.counts.tolist() == metrics.confusion_matrix(true, said).tolist()
    assert confusion.weighted_f1 == pytest.approx(metrics.f1_score(true, said, average="weighted"))
    assert confusion.kappa == pytest.approx(metrics.cohen_kappa_score(true, said))
    merged = confusion.merged({"a": ["a"], "rest": ["b", "c"]})
    assert merged.counts.tolist() == metrics.confusion_matrix(true > 0, said > 0).tolist()


def test_markdown_cells_stay_text():
    row = table(["name"], [["<b>x</b> | [a](b) *c* lda_mllt\n"]]).splitlines()[-1]
    assert row == r"| &lt;b>x&lt;/b> \| [a\](b) \*c\* lda_mllt  |"
