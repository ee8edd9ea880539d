"""Write what the tests beside this file compare with. It is run once, on the released library:

    git worktree add ../release a2bca68
    PYTHONPATH=../release/pylib:tests python -m release.write_release ../release SCRATCH

Never run it on a later version to make a test pass: users hold what the release wrote.
"""

import io
import json
import re
import sys
import tarfile
from pathlib import Path

import ictus
from ictus.cli.main import main as command
from ictus.cli.train import main as train
from ictus.systems import system_names
from release.recipes import HERE, RECIPES, STORED_AT, output_names, run_recipe
from release.surface import surface

_CHAIN = ("mono", "lda_mllt", "fmllr", "sat", "pnorm", "dnn")
_EXPORTED = ("rhythm", "sat")


def pack(name, files, scratch):
    """Paths are made anonymous, and times and owners left out."""
    with tarfile.open(HERE / f"{name}.tar.xz", "w:xz", preset=9) as archive:
        for stored, path in sorted(files.items()):
            content = path.read_bytes().replace(bytes(scratch), STORED_AT.encode())
            if path.name == "path.sh":  # the test names the library instead
                content = re.sub(rb"(?m)^export (ICTUS_PYTHON|PYTHONPATH)=.*\n", b"", content)
            member = tarfile.TarInfo(stored)
            member.size, member.mode = len(content), path.stat().st_mode & 0o755
            archive.addfile(member, io.BytesIO(content))


def files_under(root, *patterns):
    paths = (path for pattern in patterns for path in root.glob(pattern) if path.is_file())
    kept = (path for path in paths if path.suffix != ".log" and path.name != "digests.json")
    return {str(path.relative_to(root)): path for path in kept}


def findings(edf, model, **options):
    result = ictus.detect(edf, model, **options)
    scores = None if result.scores is None else [round(x, 6) for x in result.scores.tolist()]
    return {"scores": scores, "events": result.events, "summary": dict(result.summary)}


def write_json(name, facts):
    lines = (f" {json.dumps(key)}: {json.dumps(value)}" for key, value in facts.items())
    (HERE / f"{name}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


def main(release, scratch):
    assert Path(ictus.__file__).is_relative_to(release), "put the release's pylib on PYTHONPATH"
    for recipe in RECIPES:
        if not (scratch / "recipes" / recipe).exists():
            command(["init", str(scratch / "recipes" / recipe), "--recipe", recipe])
    pack("recipes", files_under(scratch / "recipes", "**/*"), scratch)
    facts = surface(release)

    names = {}
    for recipe in RECIPES:
        work = scratch / ("small" if recipe == "demo" else recipe)
        if not (work / "RESULTS.md").exists():
            run_recipe(release, recipe, work)
        names[recipe] = output_names(work)
    work = scratch / "work"
    if not (work / "exp/dnn/model.json").exists():
        run_recipe(release, "demo", work, "--systems", " ".join(_CHAIN), "--stop-stage", "9")
    for system in sorted(set(system_names()) - set(_CHAIN)):
        places = [f"{work}_conf", work / "data/train", work / "data/lang", work / "exp" / system]
        assert train([system, "--nj", "1", "--conf-dir", *map(str, places)]) == 0
    run_recipe(release, "demo", work, "--stage", "11")
    for name in _EXPORTED:
        ictus.export(work / "exp" / name, scratch / f"{name}.ictus")

    (edf,) = work.glob("corpus/dev/*/*.edf")
    stored = files_under(scratch, "*.ictus", "work/corpus/dev/**/*", "work/data/dev/**/*")
    stored |= files_under(scratch, "work/data/lang/*", "work/exp/mono/decode_dev/**/*")
    found = {f"{name}.ictus": findings(edf, scratch / f"{name}.ictus") for name in _EXPORTED}
    for manifest in sorted(scratch.glob("*/exp/*/model.json")):
        name = str(manifest.parent.relative_to(scratch))
        if not name.startswith("small/"):
            own = [*json.loads(manifest.read_text())["files"], "model.json", "postprocess.json"]
            stored |= files_under(scratch, *(f"{name}/{file}" for file in own))
            if name.startswith("tusz_type/"):
                found[name] = findings(edf, scratch / "rhythm.ictus", type_model=manifest.parent)
            else:
                found[name] = findings(edf, manifest.parent)
    pack("work", stored, scratch)
    write_json("findings", found)

    ictus.detect(edf, scratch / "rhythm.ictus", out=scratch / "found")
    names["detect"] = output_names(scratch / "found")
    (HERE / "surface.json").write_text(json.dumps(facts | {"outputs": names}, indent=0) + "\n")


if __name__ == "__main__":
    main(*(Path(name).resolve() for name in sys.argv[1:]))
