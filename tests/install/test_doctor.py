"""`ictus doctor`."""

import re
import sys

import pytest

from ictus.cli.main import main
from job_tasks import fake_nvidia_smi


@pytest.fixture
def doctor(tmp_path, monkeypatch, capsys):
    """Runs in a recipe's directory with this train_cmd, and gives the status and the verdicts."""
    home = tmp_path / "recipe"
    main(["init", str(home)])
    monkeypatch.chdir(home)
    monkeypatch.setenv("ICTUS_ROOT", "")

    def run(cmd, *options):
        (home / "cmd.sh").write_text(
            f"train_cmd='{cmd}'\ndecode_cmd=$train_cmd cuda_cmd=$train_cmd"
        )
        before = sorted(home.iterdir())
        capsys.readouterr()
        status = main(["doctor", *options])
        assert sorted(home.iterdir()) == before
        rows = re.findall(r"(?m)^(ok|note|FAILED) +(.{12})(.*)", capsys.readouterr().out)
        return status, {name.strip(): f"{verdict} {text}" for verdict, name, text in rows}

    return run


def test_a_sound_machine_passes_and_a_wrong_cmd_sh_fails(doctor):
    status, rows = doctor("run.py --mem 1G")
    assert status == 0 and rows["jobs"].startswith("ok `run.py --mem 1G` took")
    assert {"Python", "bash", "caches", "device", "scheduler", "disk"} < set(rows)
    status, rows = doctor("absent.pl")
    assert status == 1 and rows["jobs"].startswith("FAILED --cmd: absent.pl is not a program")
    assert rows["device"].startswith(("ok", "note"))


def test_what_only_limits_ictus_is_a_note(doctor, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyedflib", None)
    monkeypatch.setattr("torch.cuda.is_available", lambda: False)
    fake_nvidia_smi(tmp_path, monkeypatch, "GPU-a, 0")
    (tmp_path / "slow.pl").write_text("#!/bin/sh\nexec sleep 100\n")
    (tmp_path / "slow.pl").chmod(0o755)
    status, rows = doctor("slow.pl", "--wait", "1")
    assert status == 0
    assert re.match("note .*compiler", rows["EDF output"])
    assert re.match("note networks run on the CPU, because", rows["device"])
    assert re.match("note .*had not ended after 1 s", rows["jobs"])
