#!/usr/bin/env bash
# Predict seizures with a random forest, a perceptron and their blend.
# With no --corpus: brief training on simulated EEG in TUSZ's layout, with an invented warning sign.
# shellcheck source=utils/task_recipe.sh
. "$(dirname "$0")/../../utils/task_recipe.sh"

corpus= # the top directory of TUSZ, v1.x or v2.x
start_task_recipe "$@"

if stage 0 "Prepare the corpus"; then
  prepare_task_corpus tusz prediction
fi

if stage 1 "Make features"; then
  make_all_feats
fi

if stage 2 "Train the random forest, and set its threshold on dev"; then
  "$steps/train_prediction_forest.sh" "${conf_opts[@]}" "${jobs[@]}" \
    "$data"/{train,dev} "$exp/prediction_forest"
fi

if stage 3 "Train the perceptron, and set its threshold on dev"; then
  "$steps/train_prediction_mlp.sh" "${conf_opts[@]}" "${gpu_jobs[@]}" \
    "$data"/{train,dev} "$exp/prediction_mlp"
fi

if stage 4 "Blend them, and set that threshold on dev"; then
  "$steps/blend_prediction.sh" "${conf_opts[@]}" "${jobs[@]}" \
    "$exp"/prediction_{forest,mlp} "$data/dev" "$exp/prediction_blend"
fi

if stage 5 "Decode"; then
  decode_task_models prediction_{forest,mlp,blend}
fi

if stage 6 "Score, and write RESULTS.md"; then
  "$local/results_task.sh" "$work_dir"
fi
