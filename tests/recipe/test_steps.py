"""Options, conf files and the command line that every step shares."""

import shlex
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Literal

import pytest

from ictus import IctusError
from ictus.base.files import write_text
from ictus.base.options import Options, option
from ictus.cli.step import call_with_arguments


@dataclass(frozen=True, kw_only=True)
class Toy(Options):
    conf_name = "toy"

    num_iters: int = option("passes", 3, at_least=1)
    sizes: tuple[int, ...] = option("layers", (1, 2))
    kind: Literal["a", "b"] = option("kind", "a")
    label: str = option("any text", "")


def run(*arguments):
    seen = {}

    def step(data: Path, *, quick: Annotated[bool, "hurry"] = False, options: Toy):
        seen.update(data=data, quick=quick, **options.to_dict())

    call_with_arguments(step, [str(argument) for argument in arguments], "steps/toy.sh")
    return seen


def test_the_command_line_beats_config_which_beats_conf_dirs(tmp_path):
    (tmp_path / "toy.conf").write_text("--num-iters=5 # why\n--sizes=4,8\n--kind=b\n")
    (tmp_path / "more").write_bytes('num_iters=6\r\nsizes="7 9"\r\n'.encode("utf-16"))
    layers = "--config", tmp_path / "more", "--conf-dir", tmp_path
    seen = run("--num_iters=7", "--label", "a_b $(x)", *layers, "--quick", "my data")
    assert seen == {
        "data": Path("my data"),
        "quick": True,
        "num_iters": 7,
        "sizes": (7, 9),
        "kind": "b",
        "label": "a_b $(x)",
    }
    assert run("--quick", "false", "d")["quick"] is False


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--num-iter", "3", "d"], "unknown option --num-iter; did you mean --num-iters"),
        (["--num-iters", "many", "d"], "expected a whole number"),
        (["--num-iters", "0", "d"], "at least 1"),
        (["--kind", "c", "d"], "one of a, b"),
        (["--conf-dir", "/no/such", "d"], "no such directory"),
        (["--quick"], "required: data"),
    ],
)
def test_mistakes_are_named(arguments, message):
    with pytest.raises(IctusError, match=message):
        run(*arguments)


@pytest.mark.parametrize("line", ["--num-itres=4", "--num-iters 4", "--num-iters=4,5"])
def test_a_bad_conf_line_is_named(tmp_path, line):
    (tmp_path / "toy.conf").write_text(f"# fine\n{line}\n")
    with pytest.raises(IctusError, match=r"toy\.conf:2"):
        run("--conf-dir", tmp_path, "d")


def test_a_recipes_conf_dirs_lie_in_order_under_those_given(tmp_path, monkeypatch, capsys):
    recipe, small, mine = (tmp_path / name for name in ("recipe", "small", "at 10:30"))
    write_text(recipe / "toy.conf", "num_iters=4\nkind=b\nlabel=recipe")
    write_text(small / "toy.conf", "num_iters=5\nlabel=small")
    write_text(mine / "toy.conf", "label=mine")
    monkeypatch.setenv("ICTUS_CONF_DIRS", f"{recipe}:{tmp_path}/at 10\\:30")

    def chosen(*layers):
        seen = run(*(word for layer in layers for word in ("--conf-dir", layer)), "d")
        return seen["num_iters"], seen["kind"], seen["label"]

    assert chosen() == (4, "b", "mine")
    assert chosen(small) == (5, "b", "small")
    capsys.readouterr()
    assert chosen(recipe, small, mine) == (5, "b", "mine")
    assert capsys.readouterr().err.count("--conf-dir") == 3

    settings = run("d")
    _, *pasted = shlex.split(capsys.readouterr().err.splitlines()[0])
    monkeypatch.delenv("ICTUS_CONF_DIRS")
    assert run(*pasted) == settings
