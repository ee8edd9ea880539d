#!/usr/bin/env bash
# Call each recording normal or abnormal, by GMM-HMM and by CNN.
# With no --corpus: a small network on simulated EEG in TUAB's layout.
# shellcheck source=utils/task_recipe.sh
. "$(dirname "$0")/../../utils/task_recipe.sh"

corpus=   # the top directory of TUAB, v2 or v3
channels= # for both models: all, channels such as T5-O1, or frontal, central, parietal, occipital
folds=0   # also cross-validate over the patients of train and dev, in N folds
start_task_recipe "$@"
[[ -z $channels || $folds == 0 ]] || die "with --folds, set the channels in conf/abnormal_{hmm,cnn}.conf"

# Each choice of channels keeps its own experiments, so that RESULTS.md compares them.
tag=${channels:+_${channels//[^[:alnum:]-]/_}}

if stage 0 "Prepare the corpus"; then
  prepare_task_corpus tuab abnormal
fi

if stage 1 "Make features" 3; then
  make_all_feats
fi

if stage 2 "Train the GMM-HMM"; then
  "$steps/train_abnormal_hmm.sh" ${channels:+--channels "$channels"} --nj "$nj" --cmd "$train_cmd" \
    "$data/train" "$exp/abnormal_hmm$tag"
fi

if stage 3 "Train the CNN"; then
  "$steps/train_abnormal_cnn.sh" ${channels:+--channels "$channels"} --nj "$nj" --cmd "$cuda_cmd" \
    "$data/train" "$exp/abnormal_cnn$tag"
fi

if stage 4 "Decode" 4; then
  decode_task_models "abnormal_hmm$tag" "abnormal_cnn$tag"
  cross_validate_task abnormal_hmm abnormal_cnn
fi

if stage 5 "Score, and write RESULTS.md"; then
  "$local/results.sh" "$work_dir"
fi
