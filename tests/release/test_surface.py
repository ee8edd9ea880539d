"""Everything public in the release a2bca68 is still there. write_release.py made the snapshot."""

import json

import pytest

from release import surface
from release.recipes import HERE, RECIPES, output_names, run_recipe, unpack

RELEASED = json.loads((HERE / "surface.json").read_text())


@pytest.fixture(scope="module")
def laid_out(tmp_path_factory):
    """A folder for each recipe, as the release's `ictus init` laid it out."""
    return unpack("recipes", tmp_path_factory.mktemp("released recipes"))


def lost(released, today):
    return sorted(set(released) - set(today))


@pytest.mark.parametrize("part", ["commands", "python", "systems"])
def test_the_library_has_lost_nothing(part):
    assert lost(RELEASED[part], getattr(surface, part)()) == []


@pytest.mark.parametrize("part", ["scripts", "recipes", "conf_keys"])
def test_the_toolkit_has_lost_nothing(root, part):
    assert lost(RELEASED[part], getattr(surface, part)(root)) == []


def test_no_released_function_needs_a_new_argument():
    added = surface.required_arguments() - set(RELEASED["required_arguments"])
    assert [fact for fact in added if f"{fact.split()[0]} exists" in RELEASED["python"]] == []


def test_the_released_scripts_find_their_functions_and_options(laid_out):
    assert lost(RELEASED["scripts"], surface.scripts(laid_out / "demo")) == []


@pytest.mark.slow
@pytest.mark.parametrize("recipe", RECIPES)
def test_a_released_recipe_runs_on_this_library(root, laid_out, tmp_path, recipe):
    run_recipe(laid_out / recipe, recipe, tmp_path / "work", PYTHONPATH=str(root / "pylib"))
    assert lost(RELEASED["outputs"][recipe], output_names(tmp_path / "work")) == []


@pytest.mark.slow
def test_todays_recipe_writes_the_released_files(root, tmp_path):
    run_recipe(root, "demo", tmp_path / "work")
    assert lost(RELEASED["outputs"]["demo"], output_names(tmp_path / "work")) == []
