"""docs/python.md against the code."""

import dataclasses
import inspect
import re

import pytest

import ictus
from ictus.detection.result import Result


@pytest.fixture(scope="module")
def page(root):
    return (root / "docs/python.md").read_text(encoding="utf-8")


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page, re.DOTALL)


def test_every_public_name_is_given_with_its_signature(page):
    written = " ".join("".join(blocks(page, "text")).split()).split("ictus.")[1:]
    actual = []
    for name in set(ictus.__all__) - {"IctusError"}:
        parameters = inspect.signature(getattr(ictus, name)).parameters.values()
        bare = inspect.Signature([one.replace(annotation=one.empty) for one in parameters])
        actual.append(f"{name}{bare}")
    assert sorted(map(str.strip, written)) == sorted(actual)
    assert set(re.findall(r"\bictus\.(\w+)", page)) == set(ictus.__all__)


def test_every_attribute_of_a_result_is_described(page):
    table = page.partition("| attribute of a result |")[2].partition("\n\n")[0]
    written = re.findall(r"`(\w+)`", "".join(re.findall(r"^\|[^|]*", table, re.MULTILINE)))
    fields = {field.name for field in dataclasses.fields(Result)}
    assert set(written) == fields | {name for name in vars(Result) if not name.startswith("_")}


def test_the_examples_run(page, cut, tmp_path, monkeypatch):
    pytest.importorskip("mne", reason="needs the extra ictus[formats]")
    monkeypatch.chdir(cut("night.edf", 0, 100).parent)
    ictus.write_annotation("night.csv_bi", ictus.Annotation("night", 100, (ictus.Event(30, 70),)))
    names = {}
    for example in blocks(page, "python"):
        exec(example, names)
    assert names["figures"]["ovlp"]["seiz"]["hits"] == 1
    assert names["raw"].annotations.onset.tolist() == [names["result"].events[0].start]
    assert (tmp_path / "found/night.html").is_file()
