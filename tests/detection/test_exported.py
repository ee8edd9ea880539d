"""The limits on a model in one file, and whose fault a failure to load is."""

import io
import tracemalloc
import zipfile

import pytest

import ictus
from ictus.base.errors import IctusError
from ictus.detection.trained_model import STARTER


def with_member(path, name, pieces):
    with zipfile.ZipFile(STARTER) as good, zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as new:
        for other in set(good.namelist()) - {name}:
            new.writestr(other, good.read(other))
        with new.open(name, "w") as member:
            member.writelines(pieces)
    return path


@pytest.mark.parametrize("name", ["model.json", "postprocess.json"])
def test_swollen_settings_are_refused_before_they_are_unpacked(tmp_path, name):
    path = with_member(tmp_path / "big.ictus", name, [b" " * 2**20] * 20)
    ictus.load_model()
    tracemalloc.start()
    with pytest.raises(IctusError, match=f"big.ictus: its {name} holds 20 MiB, over the limit"):
        ictus.load_model(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2**20


@pytest.mark.parametrize("nested", [False, True])
def test_the_limit_counts_what_an_npz_inside_unpacks_to(tmp_path, monkeypatch, nested):
    monkeypatch.setattr("ictus.models.exported.MAX_UNPACKED_BYTES", 8 << 20)
    content = bytes(9 << 20)
    if nested:
        with zipfile.ZipFile(inner := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("a.npy", content)
        content = inner.getvalue()
    with pytest.raises(IctusError, match=r"big.ictus: over the limit"):
        ictus.load_model(with_member(tmp_path / "big.ictus", "more.npz", [content]))


def test_export_replaces_a_model_and_no_other_zip(tmp_path):
    assert ictus.export(None, ictus.export(None, tmp_path / "a.ictus")).is_file()
    with zipfile.ZipFile(tmp_path / "labels.xlsx", "w") as sheet:
        sheet.writestr("xl/workbook.xml", "")
    with pytest.raises(IctusError, match="is not an exported model"):
        ictus.export(None, tmp_path / "labels.xlsx")


@pytest.mark.parametrize("error", ["RuntimeError", "ValueError", "ImportError"])
def test_a_failure_of_ours_is_not_blamed_on_the_model(tmp_path, monkeypatch, error):
    (tmp_path / "broken_kernels.py").write_text(f"raise {error}('cannot cache function')")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(
        "ictus.detection.trained_model.load_detector", lambda _: __import__("broken_kernels")
    )
    with pytest.raises(IctusError, match=r"cannot cache function.*ictus doctor") as caught:
        ictus.detect("night.edf")
    assert "damaged" not in str(caught.value) and STARTER.name not in str(caught.value)
