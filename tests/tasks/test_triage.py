"""Ranking reports. Every report here is invented, and model-labelled."""

import csv
import random

import pytest

from ictus import IctusError
from ictus.scoring.roc import auroc
from ictus.tasks.triage.rank import rank
from ictus.tasks.triage.rules import mentions
from job_tasks import call

AFFIRMED = [
    "Two electrographic seizures arise from the left temporal region.",
    "No spikes are seen, but a seizure is recorded at 10:42.",
    "No focal slowing, and three brief seizures were captured.",
    "There is no change in the frequency of the seizures.",
    "The seizures were not associated with any movement.",
    "No clinical correlate accompanies the seizure.",
    "Prior to the seizure the background is normal.",
    "The record shows nonconvulsive status epilepticus.",
    "No sleep is recorded\nSiezure at the end of the study",
    "CLINICAL HISTORY: Headache. IMPRESSION: An ictal pattern evolves over the right hemisphere.",
    "History: falls\n\nOne seizure is captured.",
    "History\nHeadache\nImpression\nOne seizure is recorded.",
    "The patient does not respond during the seizure.",
    "Compared to the prior record, seizures are more frequent.",
    "Seizures: three, each of a minute.",
]
DOUBTFUL = [
    "This may represent a subclinical seizure.",
    "A brief seizure cannot be excluded.",
    "We cannot rule out seizures.",
]
NOT_AFFIRMED = [
    "No focal slowing, epileptiform discharges, or electrographic seizures.",
    "There were no\nseizures.",
    "Seizures were not recorded.",
    "Seizure activity is absent.",
    "The patient didn\u2019t have a seizure.",
    "SEIZURES:\nNone.",
    "Seizures: 0",
    "CLINICAL HISTORY:\n\nA man of 54. He had two seizures last week.",
    "Reason for study: Seizures.",
    "The findings indicate an increased risk of seizures.",
    "If seizures are still a concern, repeat the study.",
    "This is consistent with a seizure disorder.",
    "Post-ictal slowing and inter-ictal spikes are present.",
    "The event is a psychogenic non-epileptic seizure.",
    "She has been seizure-free.",
]


@pytest.mark.parametrize("text", AFFIRMED + DOUBTFUL + NOT_AFFIRMED)
def test_each_mention_is_affirmed_doubted_or_dismissed(text):
    found = mentions(text)
    assert (found.affirmed > 0, found.doubtful > 0) == (text in AFFIRMED, text in DOUBTFUL)


def test_no_number_of_doubts_outranks_one_affirmation():
    doubts = mentions(" ".join(DOUBTFUL * 20))
    assert mentions(AFFIRMED[0]).score > doubts.score > mentions(NOT_AFFIRMED[0]).score == 0


def write_reports(folder, count, seed):
    """Both kinds mention seizures equally often."""
    rng = random.Random(seed)
    filler = ["Alpha is 9 Hz.", "Drowsiness is seen.", "Beta is prominent.", "Heart rate is 72."]
    for kind, findings in (("yes", AFFIRMED), ("no", NOT_AFFIRMED)):
        (folder / kind).mkdir(parents=True)
        for number in range(count):
            parts = ["CLINICAL HISTORY: Seizures.", *rng.sample(filler, 2), rng.choice(findings)]
            (folder / kind / f"{number}.txt").write_text("\n\n".join(parts), "utf-8")


def read_rows(path):
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize("method", ["rules", "bayes", "svm"])
def test_seizure_reports_come_first(tmp_path, method):
    write_reports(tmp_path / "sorted", 60, seed=0)
    write_reports(tmp_path / "new", 20, seed=1)
    known = {"positive": tmp_path / "sorted/yes", "negative": tmp_path / "sorted/no"}
    rank(
        [tmp_path / "new"],
        tmp_path / "out.csv",
        method=method,
        **known if method != "rules" else {},
    )
    rows = read_rows(tmp_path / "out.csv")
    assert [int(row["rank"]) for row in rows] == list(range(1, 41))
    assert auroc(["/yes/" in row["report"] for row in rows], range(40, 0, -1)) > 0.95


def test_an_unreadable_report_is_listed_and_the_rest_are_ranked(root, tmp_path):
    (reports := tmp_path / "my reports").mkdir()
    (reports / "=a, b.txt").write_text(AFFIRMED[0], "utf-16")
    (reports / "empty.txt").write_text("\n")
    done = call(root / "utils/triage_reports.sh", reports, tmp_path / "out.csv")
    assert done.returncode == 1 and "empty.txt: holds no words" in done.stderr
    rows = [
        (row["rank"], row["affirmed"], row["report"]) for row in read_rows(tmp_path / "out.csv")
    ]
    assert rows == [("1", "1", str(reports / "=a, b.txt")), ("", "", str(reports / "empty.txt"))]


@pytest.mark.parametrize("name", ["last report.txt", "labels.csv"])
def test_no_file_of_the_users_is_taken_for_the_table(tmp_path, name):
    (tmp_path / name).write_text("mine")
    with pytest.raises(IctusError, match="the last argument"):
        rank([tmp_path], tmp_path / name)
    assert (tmp_path / name).read_text() == "mine"
