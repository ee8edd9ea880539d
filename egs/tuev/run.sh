#!/usr/bin/env bash
# Classify each second of EEG as one of several events, in three passes.
# With no --corpus: small networks on simulated EEG in the corpus's layout.
# shellcheck source=utils/task_recipe.sh
. "$(dirname "$0")/../../utils/task_recipe.sh"

corpus=     # the corpus's top directory
labels=tuev # which corpus it is: tuev, tusl or tuar
unlabelled= # directory of further recordings, to self-train the first pass on
folds=0     # also cross-validate over the patients of train and dev, in N folds
start_recipe "$@"
[[ $labels =~ ^(tuev|tusl|tuar)$ ]] || die "--labels takes tuev, tusl or tuar, not '$labels'"

add_conf_dir "$recipe/conf/$labels"
choose_corpus
! $simulated || unlabelled=${unlabelled:-$corpus/unlabelled}

if stage 0 "Prepare the corpus" 3; then
  if $simulated; then
    "$local/simulate_events.sh" --layout "$labels" "$corpus"
    "$local/prepare_$labels.sh" --release simulated "$corpus/labelled" "$data"
  else
    "$local/prepare_$labels.sh" "$corpus" "$data"
  fi
  [[ -z $unlabelled ]] || "$local/prepare_unlabelled.sh" "$unlabelled" "$data"
fi

if stage 1 "Make features" 3; then
  for set in train dev eval ${unlabelled:+unlabelled}; do
    "$steps/make_feats.sh" --nj "$nj" --cmd "$train_cmd" "$data/$set"
  done
fi

if stage 2 "Train the first pass: an HMM for each class"; then
  "$steps/train_events_hmm.sh" --nj "$nj" --cmd "$train_cmd" "$data/train" "$exp/events_hmm"
fi

if [[ -n $unlabelled ]] && stage 3 "Self-train it on the unlabelled recordings"; then
  "$steps/train_events_hmm.sh" --nj "$nj" --cmd "$train_cmd" --unlabelled "$data/unlabelled" \
    "$data/train" "$exp/events_hmm_self"
fi

if stage 4 "Train the second and third passes: autoencoders and the bigram"; then
  "$steps/train_events.sh" --nj "$nj" --cmd "$cuda_cmd" \
    "$data/train" "$exp/events_hmm${unlabelled:+_self}" "$exp/events"
fi

# exp/events holds its own first pass; after self-training, the plain one is scored beside it.
models="events${unlabelled:+ events_hmm}"

if stage 5 "Decode to time-aligned events" 4; then
  decode_task_models events ${unlabelled:+events_hmm}
  cross_validate_task events
fi

if stage 6 "Score each pass" 4; then
  for model in $models; do
    for set in dev eval; do
      "$local/score_events.sh" "$exp/$model/decode_$set"
    done
  done
fi

if stage 7 "Write RESULTS.md"; then
  "$local/results.sh" --models "$models" "$work_dir"
fi
