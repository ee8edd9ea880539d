#!/usr/bin/env bash
# Call each recording normal or abnormal, by GMM-HMM and by CNN.
# With no --corpus: a small network on simulated EEG in TUAB's layout.
# shellcheck source=utils/task_recipe.sh
. "$(dirname "$0")/../../utils/task_recipe.sh"

corpus=   # the top directory of TUAB, v2 or v3
channels= # for both models: all, channels such as T5-O1, or frontal, central, parietal, occipital
start_task_recipe "$@"

# Each choice of channels keeps its own experiments, so that RESULTS.md compares them.
tag=${channels:+_${channels//[^[:alnum:]-]/_}}
train_opts=("${conf_opts[@]}" ${channels:+--channels "$channels"})

if stage 0 "Prepare the corpus"; then
  prepare_task_corpus tuab abnormal
fi

if stage 1 "Make features"; then
  make_all_feats
fi

if stage 2 "Train the GMM-HMM"; then
  "$steps/train_abnormal_hmm.sh" "${train_opts[@]}" "${jobs[@]}" \
    "$data/train" "$exp/abnormal_hmm$tag"
fi

if stage 3 "Train the CNN"; then
  "$steps/train_abnormal_cnn.sh" "${train_opts[@]}" "${gpu_jobs[@]}" \
    "$data/train" "$exp/abnormal_cnn$tag"
fi

if stage 4 "Decode"; then
  decode_task_models "abnormal_hmm$tag" "abnormal_cnn$tag"
fi

if stage 5 "Score, and write RESULTS.md"; then
  "$local/results_task.sh" "$work_dir"
fi
