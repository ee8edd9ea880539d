"""Telling a detector's untouched output from a person's labels; and time that nobody reviewed."""

import csv
import random
from datetime import datetime

import pytest

from ictus import Annotation, Event, read_annotation, write_annotation
from ictus.io.annotations import is_detections, write_detections

TEXT_FORMATS = ["x.csv", "x.csv_bi", "x.tse", "x_events.tsv"]
FOUND = [(), (Event(2, 8, confidence=0.9981), Event(20, 31)), (Event(2, 8),)]


@pytest.mark.parametrize("name", TEXT_FORMATS)
@pytest.mark.parametrize("events", FOUND)
def test_the_mark_survives_saving_but_no_edit(tmp_path, name, events):
    path, found = tmp_path / name, Annotation("x", 61, events)
    write_annotation(path, found)
    assert not is_detections(path)
    plain = read_annotation(path)
    write_detections(path, found)
    assert read_annotation(path) == plain
    text = path.read_text()
    for saved in (text.encode(), text.replace("\n", "\r\n").encode("utf-16")):
        path.write_bytes(saved)
        assert is_detections(path)
    for edited in (text.replace("61.00", "62.00"), text + "# read by AB\n", text[:-9]):
        path.write_text(edited)
        assert not is_detections(path)


def test_a_spreadsheet_that_only_saves_does_not_make_labels(tmp_path):
    write_detections(tmp_path / "x.csv", Annotation("x", 60, FOUND[1]))
    rows = list(csv.reader((tmp_path / "x.csv").read_text().splitlines()))
    cells = [
        [c if c[0] == "#" else c.replace(".0000", "").replace(".", ",") for c in r] for r in rows
    ]
    (tmp_path / "x.csv").write_text("".join(";".join([*r, *[""] * 5][:5]) + "\n" for r in cells))
    assert is_detections(tmp_path / "x.csv")


def test_marked_files_keep_the_shape_that_nedc_and_szcore_read(tmp_path):
    found = Annotation("x", 60, FOUND[1], start=datetime(2020, 3, 1, 14, 30))
    write_detections(tmp_path / "x.csv_bi", found, remarks=["continues = a,=b"])
    lines = (tmp_path / "x.csv_bi").read_text().splitlines()
    assert lines[0] == "# version = csv_v1.0.0"
    assert [len(line.split(",")) for line in lines if line[0] != "#"] == [5, 5, 5]
    write_detections(tmp_path / "x.tsv", found)
    rows = list(csv.DictReader((tmp_path / "x.tsv").read_text().splitlines(), delimiter="\t"))
    assert len(rows[0]) == 7
    assert [round(float(row["confidence"]), 4) for row in rows] == [0.9981, 1]
    assert {row["dateTime"] for row in rows} == {"2020-03-01 14:30:00"}
    for name in ("x.tsv", "x.csv_bi"):
        assert read_annotation(tmp_path / name).start == found.start


@pytest.mark.parametrize("name", [*TEXT_FORMATS, "x.edf"])
@pytest.mark.parametrize("events", [(), (Event(12, 14),)])
def test_unreviewed_time_reads_back(tmp_path, name, events):
    write_annotation(tmp_path / name, Annotation("x", 60, events, ((0, 10), (30.5, 60))))
    found = read_annotation(tmp_path / name)
    assert (found.duration, found.unreviewed) == (60, ((0, 10), (30.5, 60)))
    assert all(10 <= event.start < event.stop <= 30.5 for event in found.events)


def test_a_marked_seizure_was_reviewed(tmp_path):
    write_annotation(tmp_path / "x.csv", Annotation("x", 60, (Event(5, 9),), ((0, 60),)))
    assert read_annotation(tmp_path / "x.csv").unreviewed == ((0, 5), (9, 60))


@pytest.mark.parametrize("name", TEXT_FORMATS)
@pytest.mark.parametrize("rate", [200, 256, 1000, 2048])
def test_times_are_exact_to_the_sample(tmp_path, name, rate):
    edges = [k / rate for k in sorted(random.Random(rate).sample(range(86000 * rate), 40))]
    spans = list(zip(edges[::2], edges[1::2], strict=True))
    write_annotation(tmp_path / name, Annotation("x", 86400, tuple(Event(*s) for s in spans)))
    found = [e[:2] for e in read_annotation(tmp_path / name).events if e.label != "bckg"]
    assert sum(found, ()) == pytest.approx(edges, abs=1e-10, rel=0)
