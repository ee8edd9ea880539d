"""Saving labels without losing any, and who the server answers."""

import json
import os

import pytest

from ictus.cli.main import main
from ictus.io.annotations import read_annotation, write_annotation
from ictus.io.annotations.finding import LabelFinder
from ictus.io.events import Annotation, Event
from ictus.viewer import label_files
from viewer_files import PATIENT, write_found, write_known

SEIZURE = (10.0, 20.0, "seiz", "TERM")
ALL = [[0, 60]]


@pytest.fixture
def edf(tmp_path):
    return write_known(tmp_path / "eeg/night.edf")


def rows(path):
    return [event[:4] for event in read_annotation(path).events]


def names(folder):
    return sorted(path.name for path in folder.iterdir())


def test_unreviewed_time_is_neither_background_nor_scored(edf, api_for, tmp_path, capsys):
    found, before = (
        write_found(tmp_path / "found", "night", [(10, 20), (25, 28), (45, 50)]),
        edf.read_bytes(),
    )
    api = api_for(edf, found=found)
    assert api.get("labels")["review"] == {"events": [], "reviewed": []}
    assert api.save([SEIZURE], [[20, 30]]).status_code == 200
    saved = read_annotation(edf.with_suffix(".csv_bi"))
    assert (saved.events, saved.unreviewed) == ((Event(10, 20),), ((0, 10), (30, 60)))
    assert (names(edf.parent), edf.read_bytes()) == (["night.csv_bi", "night.edf"], before)
    assert main(["score", str(edf.parent), str(found), "--json"]) == 0
    counts = json.loads(capsys.readouterr().out)["ovlp"]["seiz"]
    assert (counts["hits"], counts["false_alarms"], counts["fa_24h"]) == (1, 1, 86400 / 20)


def test_channels_and_types_survive_and_all_files_stay_in_step(edf, api_for):
    for ending in (".csv_bi", ".tse", "_events.tsv"):
        write_annotation(edf.with_name(f"night{ending}"), Annotation("night", 60, (Event(1, 2),)))
    api = api_for(edf)
    events = [
        (0.004, 30.0, "artf", "TERM"),
        (10.0, 15.0, "fnsz", "C3-P3"),
        (12.0, 18.0, "fnsz", "F3-C3"),
        (40.0, 50.0, "gnsz", "TERM"),
        (55.0, 55.004, "=1+1, <b>", "ECG"),
    ]
    assert api.save(events[:4], ALL).status_code == 200
    assert api.events() == events[:4]
    assert rows(edf.with_suffix(".csv_bi")) == [(10, 18, "seiz", "TERM"), (40, 50, "seiz", "TERM")]
    assert [one.path.suffix for one in LabelFinder().find(edf)] == [".csv_bi", ".csv"]
    assert api.save(events[4:], ALL).status_code == 200
    assert ',"\'=1+1, <b>",' in edf.with_suffix(".csv").read_text()
    assert api.save([], ALL).status_code == 200
    assert api.events() == []


def test_every_earlier_version_is_kept(edf, api_for):
    labels, api, texts = edf.with_suffix(".csv_bi"), api_for(edf), []
    labels.write_text("channel,start_time,stop_time,label\nTERM,1,2,seiz\n")
    labels.chmod(0o640)
    for stop in (20, 21):
        texts.append(labels.read_text())
        assert api.save([(10, stop, "seiz", "TERM")], ALL).status_code == 200
    assert [(edf.parent / f".backup/night.csv_bi.{k}").read_text() for k in (1, 2)] == texts
    assert labels.stat().st_mode & 0o777 == 0o640


def test_the_files_own_background_rows_give_way_and_stay(edf, api_for):
    labels = edf.with_suffix(".csv")
    events = Event(0, 60, "bckg", "C3-P3"), Event(0, 60, "bckg", "C4-P4")
    write_annotation(labels, Annotation("night", 60, events))
    assert api_for(edf).save([(5, 6, "spsw", "C3-P3")], ALL).status_code == 200
    assert sorted(rows(labels)) == [
        (0, 5, "bckg", "C3-P3"),
        (0, 60, "bckg", "C4-P4"),
        (5, 6, "spsw", "C3-P3"),
        (6, 60, "bckg", "C3-P3"),
    ]


@pytest.mark.parametrize("existed", [True, False])
def test_a_file_that_someone_else_changed_is_not_overwritten(edf, api_for, existed):
    labels, api = edf.with_suffix(".csv_bi"), api_for(edf)
    text = "channel,start_time,stop_time,label\nTERM,1,2,seiz\n"
    if existed:
        labels.write_text(text)
    version = api.get("labels")["version"]
    labels.write_text(theirs := "# checked by B\n" + text)
    assert api.save([SEIZURE], ALL, version).status_code == 409
    assert labels.read_text() == theirs


def test_a_failed_save_changes_no_file(edf, api_for, monkeypatch):
    api = api_for(edf)
    api.save([(1, 2, "seiz", "C3-P3")], ALL)
    before = {path: path.read_bytes() for path in edf.parent.glob("night*")}

    def full_disk(path, *arguments, **options):
        if path.suffix == ".csv":
            raise OSError(28, os.strerror(28))
        write_annotation(path, *arguments, **options)

    monkeypatch.setattr(label_files, "write_annotation", full_disk)
    assert "night.csv: cannot be written" in api.save([SEIZURE], ALL).text
    assert {path: path.read_bytes() for path in edf.parent.glob("night*")} == before
    assert not list(edf.parent.glob(".part*"))


def test_what_is_not_its_labels_is_never_replaced(edf, api_for, tmp_path):
    sheet = tmp_path / "all.csv"
    sheet.write_text(text := "recording,start,stop,label\nnight,1,2,seiz\nday,3,4,seiz\n")
    api = api_for(edf, labels=sheet)
    assert api.events() == [(1, 2, "seiz", "TERM")]
    assert api.save([SEIZURE], ALL).status_code == 200
    assert (sheet.read_text(), api.events()) == (text, [SEIZURE])
    assert rows(tmp_path / "reviewed/night.csv_bi") == [SEIZURE]

    edf.with_suffix(".csv_bi").write_text(damaged := "channel,start_time,stop_time\nTERM,9,x\n")
    api = api_for(edf)
    assert "night.csv_bi" in api.get("labels")["alert"]
    assert api.save([SEIZURE], ALL).status_code == 400
    assert edf.with_suffix(".csv_bi").read_text() == damaged


@pytest.mark.parametrize("name", ["mine.csv", "mine.tse", "mine_events.tsv", "folder"])
def test_labels_go_where_they_are_named(edf, api_for, tmp_path, name):
    (tmp_path / "folder").mkdir()
    api = api_for(edf, labels=tmp_path / name)
    for events in ([SEIZURE], [SEIZURE, (30, 31, "spsw", "C3-P3")]):
        assert api.save(events, [[0, 40]]).status_code == 200
        assert api.events() == events
        assert api.get("labels")["review"]["reviewed"] == [[0, 40]]
    assert names(edf.parent) == ["night.edf"]


def test_a_reader_is_told_beforehand_that_saving_would_fail(edf, api_for, monkeypatch):
    assert not api_for(edf).get("labels")["alert"]
    monkeypatch.setattr(
        os, "access", lambda path, mode: path != edf.parent
    )  # root may write anywhere
    assert "start again with --labels" in api_for(edf).get("labels")["alert"]


def test_detections_beside_a_recording_are_not_taken_for_labels(edf, api_for):
    write_found(edf.parent, "night", [(10, 20)])
    api = api_for(edf)
    assert (api.events(), len(api.get("found")["detections"])) == ([], 1)
    assert api.save([(11, 20, "seiz", "TERM")], []).status_code == 200
    assert api.events() == [(11, 20, "seiz", "TERM")]


@pytest.mark.parametrize(
    ("events", "cause"),
    [
        ([SEIZURE, (19, 25, "artf", "TERM")], "overlap"),
        ([(50, 61, "seiz", "TERM")], "past the end"),
        ([(5, 4, "seiz", "TERM")], "before its start"),
        ([(float("nan"), 4, "seiz", "TERM")], "not seconds"),
        ([(1, 4, None, "TERM")], "malformed"),
    ],
)
def test_impossible_events_are_refused(edf, api_for, events, cause):
    assert cause in api_for(edf).save(events, ALL).text
    assert names(edf.parent) == ["night.edf"]


def test_only_the_holder_of_the_address_is_answered(edf, api_for):
    client = api_for(edf).client

    def status(path, host="127.0.0.1:5000", **headers):
        with client.get(path, headers={"Host": host, **headers}) as response:
            return response.status_code

    assert status("/secret/") == status("/secret/static/main.js") == 200
    # Through a tunnel.
    assert status("/secret/api/library", "localhost:9", Origin="http://localhost:9") == 200
    for path in ("/", "/static/main.js", "/api/library", "/secre/", "/secrets/", "/%C3%A9/"):
        assert status(path) == 403
    for host in ("other.invalid", "127.0.0.1.other.invalid:5000", "localhost@other.invalid"):
        assert status("/secret/", host) == 403
    for origin in ("http://other.invalid", "null", "http://127.0.0.1:5001"):
        assert status("/secret/", Origin=origin) == 403
    for path in ("static/../app.py", "static/%2e%2e/app.py", "api/recordings/1", "night.edf"):
        assert status(f"/secret/{path}") == 404


def test_only_what_was_named_or_asked_for_is_shown(edf, api_for, tmp_path):
    edf.with_suffix(".txt").write_text("A report.")
    (tmp_path / "montage_mine.conf").write_text("FP1-F7\n")
    api = api_for(edf)
    facts = api.get("/recordings/0")
    assert (facts["patient"], facts["reports"]) == (None, [])
    assert (
        api.send("GET", "rows", settings={"montage": f"{tmp_path}/montage_mine.conf"}).status_code
        == 400
    )
    assert api_for(edf, shows_patient=True).get("/recordings/0")["patient"] == PATIENT
