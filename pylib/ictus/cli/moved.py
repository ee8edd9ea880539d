"""Where the functions went that the scripts of earlier releases name.

`ictus init` gives users their own copies of steps/, utils/ and local/, which outlive an upgrade.
"""

_MODULES = {
    "recipe.cross_corpus": "experiment.cross_corpus",
    "recipe.decoding": "experiment.decode",
    "recipe.event_results": "experiment.results",
    "recipe.folds": "experiment.folds",
    "recipe.hypotheses": "tasks.seizure.hypotheses",
    "recipe.kaldi_exchange": "experiment.kaldi_exchange",
    "recipe.lattice_tools": "decode.lattice_tools",
    "recipe.pictures": "experiment.pictures",
    "recipe.results": "experiment.results",
    "recipe.score_decode": "tasks.seizure.score",
    "recipe.sweep": "experiment.sweep",
    "recipe.task_results": "experiment.results",
    "recipe.tuning": "tasks.seizure.tuning",
    "tasks.events.decode": "experiment.decode",
    "tasks.excerpts.decode": "experiment.decode",
}
_FUNCTIONS = {
    "tasks.events.cross_validate:leave_one_out": "experiment.task_steps:cross_validate_events",
    "tasks.events.score:score": "experiment.task_steps:score_events",
    "tasks.seizure_type.train:cross_validate": "experiment.task_steps:cross_validate_type",
}


def current_name(target: str) -> tuple[str, str]:
    """Today's module and function for a script's `module:function`."""
    name = target.removeprefix("ictus.")
    module, function = _FUNCTIONS.get(name, name).split(":")
    return (module if name == target else f"ictus.{_MODULES.get(module, module)}"), function
