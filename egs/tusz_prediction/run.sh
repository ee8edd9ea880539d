#!/usr/bin/env bash
# Predict seizures with a random forest, a perceptron and their blend.
# With no --corpus: brief training on simulated EEG in TUSZ's layout, with an invented warning sign.
# shellcheck source=utils/task_recipe.sh
. "$(dirname "$0")/../../utils/task_recipe.sh"

corpus= # the top directory of TUSZ, v1.x or v2.x
folds=0 # also cross-validate over the patients of train and dev, in N folds
start_task_recipe "$@"

if stage 0 "Prepare the corpus"; then
  prepare_task_corpus tusz prediction
fi

if stage 1 "Make features" 3; then
  make_all_feats
fi

if stage 2 "Train the random forest, and set its threshold on dev"; then
  "$steps/train_prediction_forest.sh" --nj "$nj" --cmd "$train_cmd" \
    "$data"/{train,dev} "$exp/prediction_forest"
fi

if stage 3 "Train the perceptron, and set its threshold on dev"; then
  "$steps/train_prediction_mlp.sh" --nj "$nj" --cmd "$cuda_cmd" \
    "$data"/{train,dev} "$exp/prediction_mlp"
fi

if stage 4 "Blend them, and set that threshold on dev"; then
  "$steps/blend_prediction.sh" --nj "$nj" --cmd "$train_cmd" \
    "$exp"/prediction_{forest,mlp} "$data/dev" "$exp/prediction_blend"
fi

if stage 5 "Decode" 6; then
  decode_task_models prediction_{forest,mlp,blend}
  cross_validate_task prediction_{forest,mlp,blend}
fi

if stage 6 "Score, and write RESULTS.md"; then
  "$local/results.sh" "$work_dir"
fi
