"""Where the functions went that the scripts of earlier releases name.

`ictus init` gives users their own copies of steps/, utils/ and local/, which outlive an upgrade.
"""

_MODULES = {
    "ictus.recipe.cross_corpus": "ictus.experiment.cross_corpus",
    "ictus.recipe.decoding": "ictus.experiment.decode",
    "ictus.recipe.event_results": "ictus.experiment.event_results",
    "ictus.recipe.folds": "ictus.experiment.folds",
    "ictus.recipe.hypotheses": "ictus.experiment.hypotheses",
    "ictus.recipe.kaldi_exchange": "ictus.systems.chain.kaldi_exchange",
    "ictus.recipe.lattice_tools": "ictus.decode.lattice_tools",
    "ictus.recipe.pictures": "ictus.experiment.pictures",
    "ictus.recipe.results": "ictus.experiment.results",
    "ictus.recipe.score_decode": "ictus.experiment.score",
    "ictus.recipe.sweep": "ictus.experiment.sweep",
    "ictus.recipe.task_results": "ictus.experiment.task_results",
    "ictus.recipe.tuning": "ictus.experiment.tuning",
}
_FUNCTIONS: dict[str, str] = {}


def current_name(target: str) -> tuple[str, str]:
    """Today's module and function for a script's `module:function`."""
    module, function = _FUNCTIONS.get(target, target).split(":")
    return _MODULES.get(module, module), function
