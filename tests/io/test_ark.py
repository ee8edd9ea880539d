import os
import subprocess
import sys

import kaldi_native_io as native
import numpy as np
import pytest

from ictus import IctusError
from ictus.io.ark import ArkWriter, _kaldi_io, read_ark, read_entry
from ictus.io.kaldi_stream import read_matrix, write_matrix
from ictus.io.table import read_table, write_table

MATRICES = {
    "a": np.random.default_rng(0).normal(size=(40, 13)).astype(np.float32),
    "b": np.random.default_rng(1).normal(size=(3, 13)).astype(np.float32),
}


def write(path, arrays=MATRICES, **how):
    with ArkWriter(path, **how) as ark:
        return {key: ark.write(key, value) for key, value in arrays.items()}


def native_read(reader, specifier):
    with reader(specifier) as entries:
        return {key: np.array(value) for key, value in entries}


def assert_same(found, wanted, atol=0.0):
    assert list(found) == list(wanted)
    for key in wanted:
        np.testing.assert_allclose(found[key], wanted[key], atol=atol, rtol=0)


@pytest.mark.parametrize("binary", [True, False])
def test_both_kaldi_readers_read_our_matrices(tmp_path, binary):
    scp = tmp_path / "feats.scp"
    write_table(scp, write(tmp_path / "a b.ark", binary=binary))
    assert_same(native_read(native.SequentialFloatMatrixReader, f"scp:{scp}"), MATRICES)
    assert_same(dict(_kaldi_io().read_mat_ark(str(tmp_path / "a b.ark"))), MATRICES)
    assert_same(dict(read_ark(scp)), MATRICES)


@pytest.mark.parametrize("mode", ["ark", "ark,t"])
def test_alignments_go_both_ways(tmp_path, mode):
    alignments = {"a": np.array([2, 1, 1, 400]), "empty": np.zeros(0, int), "z": np.array([7])}
    write(tmp_path / "ours", alignments, binary=mode == "ark")
    found = native_read(native.SequentialInt32VectorReader, f"ark:{tmp_path}/ours")
    assert_same(found, alignments)
    with native.Int32VectorWriter(f"{mode}:{tmp_path}/theirs") as ark:
        for key, value in alignments.items():
            ark.write(key, value.tolist())
    assert_same(dict(read_ark(tmp_path / "theirs")), alignments)


@pytest.mark.parametrize("method", ["kSpeechFeature", "kTwoByteAuto", "kOneByteAuto"])
def test_reads_kaldis_compressed_matrices(tmp_path, method):
    with native.CompressedMatrixWriter(f"ark:{tmp_path}/c.ark") as ark:
        for key, value in MATRICES.items():
            ark.write(key, value, getattr(native.CompressionMethod, method))
    wanted = native_read(native.SequentialFloatMatrixReader, f"ark:{tmp_path}/c.ark")
    assert_same(dict(read_ark(tmp_path / "c.ark")), wanted, atol=1e-5)


def test_kaldi_reads_our_compressed_matrices(tmp_path):
    matrices = MATRICES | {"flat": np.full((20, 2), 3, np.float32)}
    write(tmp_path / "c.ark", matrices, compress=True)
    found = native_read(native.SequentialFloatMatrixReader, f"ark:{tmp_path}/c.ark")
    assert_same(found, matrices, atol=0.03)


def test_our_compression_loses_as_little_as_kaldis(tmp_path):
    matrix = np.random.default_rng(0).standard_t(3, (500, 13)).astype(np.float32)
    with native.CompressedMatrixWriter(f"ark:{tmp_path}/theirs.ark") as ark:
        ark.write("a", matrix, native.CompressionMethod.kSpeechFeature)
    write(tmp_path / "ours.ark", {"a": matrix}, compress=True)
    paths = [tmp_path / f"{name}.ark" for name in ("ours", "theirs")]
    ours, theirs = (np.std(dict(read_ark(path))["a"] - matrix) for path in paths)
    assert ours == pytest.approx(theirs, rel=0.02)
    assert paths[0].stat().st_size == paths[1].stat().st_size


def test_row_40_ranges_include_both_ends(tmp_path):
    entry = write(tmp_path / "a.ark")["a"] + "[10:19,0:11]"
    write_table(tmp_path / "a.scp", {"a": entry})
    wanted = native_read(native.SequentialFloatMatrixReader, f"scp:{tmp_path}/a.scp")
    assert wanted["a"].shape == (10, 12)
    assert_same({"a": read_entry(entry)}, wanted)
    with pytest.raises(IctusError, match="outside"):
        read_entry(entry.replace("19", "99"))


def test_reads_only_the_rows_asked_for(tmp_path):
    np.testing.assert_array_equal(read_entry(write(tmp_path / "a")["a"], 5, 9), MATRICES["a"][5:9])


@pytest.mark.parametrize("name", ["a.ark", "a.gz"])
def test_a_truncated_archive_is_named(tmp_path, name):
    write(tmp_path / name)
    assert_same(dict(read_ark(tmp_path / name)), MATRICES)
    os.truncate(tmp_path / name, (tmp_path / name).stat().st_size - 9)
    with pytest.raises(IctusError, match=rf"{name}.*truncated"):
        list(read_ark(tmp_path / name))


def test_a_text_archive_from_an_editor_keeps_its_keys_and_rows(tmp_path):
    (tmp_path / "a.txt").write_bytes(b"\xef\xbb\xbfone [\r 1 2\r 3 4 ]\rtwo [ 5 6 ]\r")
    found = {key: values.tolist() for key, values in read_ark(tmp_path / "a.txt")}
    assert found == {"one": [[1, 2], [3, 4]], "two": [5, 6]}


def test_a_failed_write_leaves_nothing(tmp_path):
    with pytest.raises(RuntimeError), ArkWriter(tmp_path / "a.ark") as ark:
        ark.write("a", MATRICES["a"])
        raise RuntimeError
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("binary", [True, False])
def test_a_transform_goes_to_kaldi_and_back(tmp_path, binary):
    write_matrix(tmp_path / "final.mat", MATRICES["b"], binary)
    theirs = native.FloatMatrix.read(str(tmp_path / "final.mat"))
    theirs.write(str(tmp_path / "back.mat"), binary=binary)
    np.testing.assert_allclose(read_matrix(tmp_path / "back.mat"), MATRICES["b"], rtol=1e-6)


def test_importing_kaldi_io_leaves_no_trace(root):
    script = (
        "import os; from ictus.io import ark; before = dict(os.environ); ark._kaldi_io();"
        "assert dict(os.environ) == before"
    )
    done = subprocess.run([sys.executable, "-c", script], cwd=root / "pylib", capture_output=True)
    assert (done.returncode, done.stderr) == (0, b"")


def test_tables_sort_by_bytes_and_refuse_repeats(tmp_path):
    write_table(tmp_path / "t", {"13_1": "a b", "1_2": "c", "B": "", "a": 1})
    assert list(read_table(tmp_path / "t").items()) == [
        ("13_1", "a b"),
        ("1_2", "c"),
        ("B", ""),
        ("a", "1"),
    ]
    (tmp_path / "t").write_text("a 1\na 2\n")
    with pytest.raises(IctusError, match="t:2"):
        read_table(tmp_path / "t")
