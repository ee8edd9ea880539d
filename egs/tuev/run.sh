#!/usr/bin/env bash
# Classify each second of EEG as one of several events, in three passes.
# With no --corpus: small networks on simulated EEG in the corpus's layout.
# shellcheck source=utils/recipe.sh
. "$(dirname "$0")/../../utils/recipe.sh"

corpus=     # the corpus's top directory
labels=tuev # which corpus it is: tuev, tusl or tuar
unlabelled= # directory of further recordings, to self-train the first pass on
start_recipe "$@"
[[ $labels =~ ^(tuev|tusl|tuar)$ ]] || die "--labels takes tuev, tusl or tuar, not '$labels'"

data=$work_dir/data exp=$work_dir/exp steps=$ICTUS_ROOT/steps local=$ICTUS_ROOT/local
jobs=(--nj "$nj" --cmd "$train_cmd")
simulated=false layers=()
[[ $labels == tuev ]] || layers+=(--conf-dir "$recipe/conf/$labels")
# A run that resumes on a real corpus need not name it again.
if [[ -z $corpus ]] && { ((stage <= 0)) || grep -qs '"release": "simulated"' "$data/summary.json"; }; then
  simulated=true corpus=$work_dir/corpus/labelled
  unlabelled=${unlabelled:-$work_dir/corpus/unlabelled}
  layers+=(--conf-dir "$recipe/conf/simulated")
fi
# Between the recipe's own conf directory and the user's.
conf_opts=("${conf_opts[@]:0:2}" ${layers[@]+"${layers[@]}"} "${conf_opts[@]:2}")

if stage 0 "Prepare the corpus"; then
  release=()
  if $simulated; then
    "$local/simulate_events.sh" "${conf_opts[@]}" --layout "$labels" "$work_dir/corpus"
    release=(--release simulated)
  fi
  "$local/prepare_$labels.sh" "${conf_opts[@]}" ${release[@]+"${release[@]}"} "$corpus" "$data"
  [[ -z $unlabelled ]] || "$local/prepare_unlabelled.sh" "${conf_opts[@]}" "$unlabelled" "$data"
fi

if stage 1 "Make features"; then
  for set in train dev eval ${unlabelled:+unlabelled}; do
    "$steps/make_feats.sh" "${conf_opts[@]}" "${jobs[@]}" "$data/$set"
  done
fi

if stage 2 "Train the first pass: an HMM for each class"; then
  "$steps/train_events_hmm.sh" "${conf_opts[@]}" "${jobs[@]}" "$data/train" "$exp/events_hmm"
fi

if [[ -n $unlabelled ]] && stage 3 "Self-train it on the unlabelled recordings"; then
  "$steps/train_events_hmm.sh" "${conf_opts[@]}" "${jobs[@]}" --unlabelled "$data/unlabelled" \
    "$data/train" "$exp/events_hmm_self"
fi

if stage 4 "Train the second and third passes: autoencoders and the bigram"; then
  "$steps/train_events.sh" "${conf_opts[@]}" --nj "$nj" --cmd "$cuda_cmd" \
    "$data/train" "$exp/events_hmm${unlabelled:+_self}" "$exp/events"
fi

# exp/events holds its own first pass; after self-training, the plain one is scored beside it.
models=(events ${unlabelled:+events_hmm})

if stage 5 "Decode to time-aligned events"; then
  for model in "${models[@]}"; do
    for set in dev eval; do
      "$steps/decode_events.sh" --nj "$nj" --cmd "$decode_cmd" \
        "$exp/$model" "$data/$set" "$exp/$model/decode_$set"
    done
  done
fi

if stage 6 "Score each pass"; then
  for model in "${models[@]}"; do
    for set in dev eval; do
      "$local/score_events.sh" "$exp/$model/decode_$set"
    done
  done
fi

if stage 7 "Write RESULTS.md"; then
  "$local/results_events.sh" --models "${models[*]}" "$work_dir"
fi
