#!/usr/bin/env bash
# Name the type of each seizure, from its waveform and from its spectrogram.
# With no --corpus: brief training on simulated EEG in TUSZ's layout.
# shellcheck source=utils/task_recipe.sh
. "$(dirname "$0")/../../utils/task_recipe.sh"

corpus=                         # the top directory of TUSZ, v1.x or v2.x
networks="waveform spectrogram" # which to train
folds=3                         # number of patient-wise folds
start_task_recipe "$@"
[[ $networks =~ ^((waveform|spectrogram) ?)+$ ]] ||
  die "--networks takes waveform, spectrogram or both, not '$networks'"

if stage 0 "Prepare the corpus, and gather the seizures of all its splits"; then
  prepare_task_corpus tusz seizure_type
  "$ICTUS_ROOT/utils/combine_data.sh" "$data/all" "$data"/{train,dev,eval}
  "$ICTUS_ROOT/utils/keep_seizures.sh" "$data/all" "$data/seizures"
fi

if stage 1 "Store their waveforms"; then
  "$steps/make_feats.sh" --nj "$nj" --cmd "$train_cmd" "$data/seizures"
fi

if stage 2 "Cross-validate"; then
  for network in $networks; do
    "$steps/cross_validate_type.sh" --nj "$nj" --cmd "$cuda_cmd" --folds "$folds" \
      "type_$network" "$data/seizures" "$exp/type_$network"
  done
fi

if stage 3 "Train on all patients, for use on other recordings"; then
  for network in $networks; do
    "$steps/train_type_$network.sh" --nj "$nj" --cmd "$cuda_cmd" \
      "$data/seizures" "$exp/type_$network"
  done
fi

if stage 4 "Score the folds, and write RESULTS.md"; then
  "$local/results.sh" "$work_dir"
fi
