"""utils/parse_options.sh, utils/recipe.sh and path.sh."""

import re
import shutil
import signal
import sys

import pytest

from job_tasks import ROOT, call, started, wait_until

SCRIPT = f"""#!/usr/bin/env bash
# Counts sheep.
set -eu
beam=10 # how wide to search
per_utt=false
cmd=run.py
. "{ROOT}/utils/parse_options.sh"
printf '%s|' "$beam" "$per_utt" "$@"
"""
RECIPE = """#!/usr/bin/env bash
# A recipe.
. "$(dirname "$0")/utils/recipe.sh"
systems=mono # what to train
start_recipe "$@"
if stage 1 "Show"; then echo "$systems|$cuda_cmd|$work_dir|${conf_opts[*]}"; fi
if stage 2 "Hold"; then touch "$work_dir/held"; read -r _ || true; fi
if stage 3 "Fail"; then false | cat; echo "carried on"; fi
"""


@pytest.fixture
def script(tmp_path):
    (tmp_path / "script.sh").write_text(SCRIPT)
    return lambda *arguments: call("bash", "script.sh", *arguments, cwd=tmp_path)


@pytest.fixture
def run_sh(tmp_path):
    top = tmp_path / "a toolkit"
    shutil.copytree(ROOT / "utils", top / "utils", symlinks=True)
    for name in ("conf", "steps", "local"):
        (top / name).mkdir()
    for name in ("path.sh", "cmd.sh"):
        shutil.copy(ROOT / name, top)
    (top / "run.sh").write_text(RECIPE)
    (top / "run.sh").chmod(0o755)
    return top / "run.sh"


def test_both_spellings_work_and_values_are_never_evaluated(script):
    value = '$(touch x) "a" `b` *=\\'
    assert script("--beam", value, "--per_utt=true", "a b").stdout == f"{value}|true|a b|"
    assert script(f"--beam={value}", "--", "--x").stdout == f"{value}|false|--x|"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_the_command_line_wins_over_a_config_wherever_that_stands(script, tmp_path, encoding):
    text = "# settings\r\n\r\nbeam = '$(id) #1' # wide\r\n--per-utt=true  # yes"
    (tmp_path / "c").write_bytes(text.encode(encoding))
    assert script("--config", "c").stdout == "$(id) #1|true|"
    assert script("--beam", "3", "--config", "c").stdout == "3|true|"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--bean", "1"], "unknown option --bean"),
        (["--bean"], "unknown option --bean"),
        (["--PATH", "1"], "unknown option --PATH"),
        (["--beam[$(id)]", "1"], "unknown option"),
        (["--beam"], "--beam needs a value"),
        (["--per-utt", "yes"], "true or false"),
        (["--cmd", ""], "--cmd is empty"),
        (["--config", "absent"], "absent: no such"),
        (["--config", "script.sh"], "script.sh:3: expected name=value"),
    ],
)
def test_mistakes_stop_the_script(script, arguments, message):
    done = script(*arguments)
    assert (done.returncode, done.stdout) == (1, "") and message in done.stderr


def test_help_lists_options_and_stages_without_installing(run_sh):
    done = call("env", "-u", "ICTUS_PYTHON", run_sh, "--help")
    assert done.returncode == 0 and done.stdout.startswith("A recipe.\n")
    assert re.search(r"--systems +what to train \[mono\]\n +--stage ", done.stdout)
    assert done.stdout.endswith("Stages:\n  1  Show\n  2  Hold\n  3  Fail\n")
    assert not {".venv", "work"} & {path.name for path in run_sh.parent.iterdir()}


def test_options_win_over_conf_dir_which_wins_over_the_recipe(run_sh, tmp_path):
    top, mine = run_sh.parent, tmp_path / "mine"
    mine.mkdir()
    (top / "conf/recipe.conf").write_text("systems=a\nstop_stage=1\n")
    (mine / "recipe.conf").write_text('systems="b c"\n')
    assert call(run_sh).stdout == f"a|run.py|{top}/work|--conf-dir {top}/conf\n"
    options = ["--conf-dir", mine, "--cmd", "x -y", "--work-dir", "w"]
    assert call(run_sh, *options, cwd=mine).stdout == (
        f"b c|x -y|{mine}/w|--conf-dir {top}/conf --conf-dir {mine}\n"
    )
    assert call(run_sh, "--systems", "d", *options, cwd=mine).stdout.startswith("d|")


def test_a_recipes_further_conf_dir_lies_under_the_users(run_sh, tmp_path):
    top = run_sh.parent
    (tmp_path / "a:b").mkdir()
    head = RECIPE.partition("if stage")[0]
    run_sh.write_text(head + 'add_conf_dir "$ICTUS_ROOT/steps"\nprintenv ICTUS_CONF_DIRS\n')
    done = call("env", "ICTUS_CONF_DIRS=/stale", run_sh, "--conf-dir", "a:b", cwd=tmp_path)
    assert done.stdout == f"{top}/conf:{top}/steps:{tmp_path}/a\\:b\n"


def test_row_35_a_recipe_stops_at_an_error_inside_a_pipe(run_sh):
    done = call(run_sh, "--stage", 3)
    assert (done.returncode, done.stdout) == (1, "")
    assert re.fullmatch(r"\d{4}-\d\d-\d\d \d\d:\d\d:\d\d stage 3: Fail\n", done.stderr)


@pytest.mark.parametrize("bad", ["--nj 0", "--stage x", "--stage 3 --stop-stage 2", "extra"])
def test_a_recipe_checks_its_options_before_any_stage(run_sh, bad):
    done = call(run_sh, *bad.split())
    assert (done.returncode, done.stdout) == (1, "") and bad.split()[0] in done.stderr


def replace_with_text(link):
    link.unlink()
    link.write_text("run.py")


@pytest.mark.parametrize(
    ("name", "damage", "message"),
    [
        ("utils/run.pl", replace_with_text, "is not a script"),
        ("utils/run.py", lambda path: path.chmod(0o644), "is not executable"),
        ("steps", shutil.rmtree, "is missing"),
    ],
)
def test_row_39_a_damaged_layout_stops_the_recipe_before_any_stage(run_sh, name, damage, message):
    damage(run_sh.parent / name)
    done = call(run_sh)
    assert (done.returncode, done.stdout) == (1, "")
    assert name in done.stderr and message in done.stderr


@pytest.mark.skipif(not shutil.which("flock"), reason="needs flock")
def test_a_second_run_waits_until_the_first_ends_even_by_sigkill(run_sh):
    with started(run_sh, "--stage", 2, stdin=-1) as first:
        wait_until((run_sh.parent / "work/held").exists)
        with started(run_sh, "--stop-stage", 1) as second:
            assert "waiting for another run" in second.stderr.readline()
            first.send_signal(signal.SIGKILL)
            assert second.wait() == 0


def test_path_sh_works_from_anywhere_in_a_bare_environment(tmp_path):
    script = 'set -u; . "$0"; . "$0"; ictus --version; echo "$OMP_NUM_THREADS $PATH"'
    bare = {"PATH": "/usr/bin:/bin", "OMP_NUM_THREADS": "3", "ICTUS_PYTHON": sys.executable}
    lines = call("bash", "-c", script, ROOT / "path.sh", cwd=tmp_path, env=bare).stdout.splitlines()
    assert lines[0].startswith("ictus ") and lines[1] == f"3 {ROOT}/utils:/usr/bin:/bin"
