import hashlib
import itertools
import os
import shutil
from functools import partial
from pathlib import Path

import pytest

from ictus.base.errors import IctusError
from ictus.base.files import write_text
from ictus.jobs.runner import Runner
from ictus.jobs.stage import Stage
from job_tasks import is_running, python, runs, scribbler, scribbling_stage, square, started


def build(out, files=("a",), inputs=(), settings=None, name="work"):
    """True if the stage had to run."""
    with Stage(out, name, inputs, settings) as stage:
        if not stage.is_current:
            for file in files:
                write_text(stage.output / file, str(settings))
        return not stage.is_current


def contents(out):
    files = (path for path in out.rglob("*") if path.is_file() and ".stages" not in path.parts)
    return {str(path.relative_to(out)): path.read_text() for path in files}


def test_row_33_reuse_follows_content_and_settings_and_not_time_stamps(tmp_path):
    source, out = tmp_path / "source", tmp_path / "out"
    source.write_text("one")
    assert build(out, inputs=[source], settings={"beam": 1})
    source.write_text("one")
    assert not build(out, inputs=[source], settings={"beam": 1})
    assert build(out, inputs=[source], settings={"beam": 2})
    before = source.stat()
    source.write_text("two")
    os.utime(source, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert build(out, inputs=[source], settings={"beam": 2})


def test_row_32_a_rerun_drops_its_old_outputs_and_keeps_everyone_elses(tmp_path):
    build(tmp_path, ["old", "parts/old", "gone/old"], settings=1)
    build(tmp_path, ["parts/other"], settings=0, name="other")
    (tmp_path / "notes").write_text("mine")
    build(tmp_path, ["parts/new"], settings=2)
    assert contents(tmp_path) == {"notes": "mine", "parts/new": "2", "parts/other": "0"}
    assert not (tmp_path / "gone").exists()
    assert not build(tmp_path, settings=0, name="other")


@pytest.mark.parametrize("damage", [Path.unlink, lambda path: path.write_text("")])
def test_a_damaged_output_is_made_again(tmp_path, damage):
    build(tmp_path, ["a", "deep/b"], settings=1)
    damage(tmp_path / "deep/b")
    assert build(tmp_path, ["a", "deep/b"], settings=1)
    assert contents(tmp_path) == {"a": "1", "deep/b": "1"}


@pytest.mark.parametrize("entry", ["{}", "{}:17", "{}:17[0:9]"])
def test_an_scp_covers_the_files_it_points_to(tmp_path, entry):
    target, table = tmp_path / "a b.ark", tmp_path / "data" / "feats.scp"
    target.write_text("one")
    write_text(table, f"key {entry.format(target)}\n")
    build(tmp_path / "out", inputs=[table.parent])
    assert not build(tmp_path / "out", inputs=[table.parent])
    target.write_text("two")
    assert build(tmp_path / "out", inputs=[table.parent])


def test_logs_job_counts_and_a_stages_own_outputs_are_not_input(tmp_path):
    (tmp_path / "text").write_text("x")
    build(tmp_path, inputs=[tmp_path])
    for name in ("x.log", ".hidden", "num_jobs", "split2/text"):
        write_text(tmp_path / name, "7")
    assert not build(tmp_path, inputs=[tmp_path])


def test_a_big_file_is_hashed_once_for_all_stages_until_it_changes(tmp_path, monkeypatch):
    reads = []
    real = hashlib.file_digest
    monkeypatch.setattr(hashlib, "file_digest", lambda *a: reads.append(a) or real(*a))
    build(tmp_path / "data")
    big = tmp_path / "data" / "big"
    big.write_bytes(bytes(100_000))
    os.utime(big, (0, 0))
    assert build(tmp_path / "one", inputs=[big]) and build(tmp_path / "two", inputs=[big])
    assert len(reads) == 1
    big.with_name("new").write_bytes(b"x" * 100_000)
    os.utime(big.with_name("new"), (0, 0))
    big.with_name("new").replace(big)
    assert build(tmp_path / "one", inputs=[big])


def test_row_41_nothing_is_visible_until_the_stage_has_succeeded(tmp_path):
    build(tmp_path, ["feats.scp"], settings=1)
    with pytest.raises(IctusError), Stage(tmp_path, "work", settings=2) as stage:
        (stage.output / "feats.scp").write_text("half")
        assert contents(tmp_path) == {"feats.scp": "1"}
        raise IctusError("stopped")
    assert contents(tmp_path) == {"feats.scp": "1"}


def test_a_checkpoint_outlives_a_failure_only_while_the_key_is_the_same(tmp_path):
    def attempt(settings):
        with pytest.raises(KeyboardInterrupt), Stage(tmp_path, "work", (), settings) as stage:
            found = (stage.scratch / "pass").exists()
            (stage.scratch / "pass").touch()
            raise KeyboardInterrupt
        return found

    assert [attempt(1), attempt(1), attempt(2), attempt(1)] == [False, True, False, False]
    build(tmp_path, settings=1)
    assert not list(tmp_path.rglob("pass"))


def test_dying_at_any_file_operation_mixes_no_runs_and_loses_nothing(tmp_path):
    def die_after(count):
        def counted(operation, *arguments, **keywords):
            if next(operations) == count:
                os._exit(9)
            return operation(*arguments, **keywords)

        operations = itertools.count()
        for name in ("rename", "replace", "unlink", "rmdir", "mkdir"):
            setattr(os, name, partial(counted, getattr(os, name)))

    new = ["a.ark", "sub/b.ark", "feats.scp"]
    for count in itertools.count():
        out = tmp_path / str(count)
        build(out, ["a.ark", "old/c.ark", "feats.scp"], settings=1)
        if (child := os.fork()) == 0:
            try:
                die_after(count)
                build(out, new, settings=2)
            finally:
                os._exit(0)
        survived = os.waitpid(child, 0)[1] == 0
        seen = contents(out)
        assert len(set(seen.values())) <= 1
        assert seen.get("feats.scp") != "2" or len(seen) == 3
        build(out, new, settings=2)
        assert contents(out) == dict.fromkeys(new, "2")
        assert not build(out, new, settings=2)
        if survived:
            break
    assert count > 15


def squares(folder, numbers, log="square.JOB.log"):
    with Stage(folder / "out", "work") as stage:
        tasks = [partial(square, number, folder) for number in numbers]
        return list(Runner().run(tasks, folder / "log" / log, stage=stage))


def test_finished_jobs_are_not_redone(tmp_path):
    (tmp_path / "fail.2").touch()
    with pytest.raises(IctusError, match="1 of 3 jobs failed"):
        squares(tmp_path, [1, 2, 3])
    (tmp_path / "fail.2").unlink()
    assert squares(tmp_path, [1, 2, 3]) == [1, 4, 9]
    assert runs(tmp_path) == [1, 2, 2, 3]


def test_another_nj_after_a_kill_reuses_no_result_and_publishes_no_stale_part(tmp_path):
    def attempt(count, then=lambda: None):
        with Stage(tmp_path / "out", "work") as stage:
            tasks = [
                partial(write_text, stage.output / f"{n}", f"of {count}") for n in range(count)
            ]
            Runner().run(tasks, tmp_path / "log" / "JOB.log", stage=stage)
            then()

    for count in (2, 5):
        with pytest.raises(ZeroDivisionError):
            attempt(count, then=lambda: 1 / 0)
    attempt(2)
    assert contents(tmp_path / "out") == {"0": "of 2", "1": "of 2"}


def test_passes_that_share_a_log_name_never_take_each_others_results(tmp_path):
    model = tmp_path / "model"

    def passes(then=lambda: None):
        with Stage(tmp_path / "out", "work") as stage:
            seen = []
            for text in ("first", "second"):
                model.write_text(text)
                seen += Runner().run([model.read_text], tmp_path / "JOB.log", stage=stage)
            then()
            return seen

    with pytest.raises(ZeroDivisionError):
        passes(then=lambda: 1 / 0)
    assert passes() == ["first", "second"]


@pytest.mark.parametrize("detached", [False, True])
def test_jobs_of_a_killed_run_cannot_touch_the_next_run(tmp_path, root, detached):
    cmd = "run.py"
    if detached:  # as on a cluster, where jobs outlive whoever submitted them
        if not shutil.which("setsid"):
            pytest.skip("needs setsid")
        cmd = tmp_path / "far.sh"
        cmd.write_text(f'#!/bin/bash\ntrap "" TERM\nsetsid "{root}/utils/run.py" "$@" &\nwait\n')
        cmd.chmod(0o755)
    with started(*python(f"scribbling_stage({str(tmp_path)!r}, {str(cmd)!r})")) as first:
        orphan = scribbler(tmp_path)
        first.kill()
        first.wait()
        scribbling_stage(tmp_path, "run.py", scribbles=False)
        assert not is_running(orphan)
    assert contents(tmp_path / "out") == {"result": "new"}


def test_a_second_run_waits_for_the_first_and_then_finds_the_work_done(tmp_path):
    second = python(f"with Stage({str(tmp_path)!r}, 'work') as s: sys.exit(not s.is_current)")
    first = Stage(tmp_path, "work").__enter__()
    with started(*second) as process:
        assert "waiting for another run" in process.stderr.readline()
        first.__exit__(None)
        assert process.wait() == 0
