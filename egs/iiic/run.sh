#!/usr/bin/env bash
# Run the classifiers of other tasks on clips of periodic and rhythmic patterns, leaving one out.
# shellcheck source=utils/recipe.sh
. "$(dirname "$0")/../../utils/recipe.sh"

corpus= # directory of clips such as LPD_sample1.edf, whose name labels their middle 10 s
start_recipe "$@"

data=$work_dir/data/all exp=$work_dir/exp steps=$ICTUS_ROOT/steps

if stage 0 "Prepare the clips"; then
  [[ -n $corpus ]] || die "name the directory of clips with --corpus DIR"
  "$ICTUS_ROOT/local/prepare_iiic.sh" "$corpus" "$data"
fi

if stage 1 "Make features"; then
  "$steps/make_feats.sh" --nj "$nj" --cmd "$train_cmd" "$data"
fi

if stage 2 "The event classifier, leaving one clip out"; then
  "$steps/cross_validate_events.sh" --nj "$nj" --cmd "$train_cmd" "$data" "$exp/events"
fi

if stage 3 "Write RESULTS.md"; then
  "$ICTUS_ROOT/local/results.sh" --source "IIIC clips, leaving one out" "$work_dir"
fi

if stage 4 "The seizure-type networks, leaving one clip out"; then
  for network in type_waveform type_spectrogram; do
    "$steps/cross_validate_type.sh" --nj "$nj" --cmd "$cuda_cmd" --folds 0 \
      "$network" "$data" "$work_dir/type/exp/$network"
  done
fi

if stage 5 "Write type/RESULTS.md"; then
  "$ICTUS_ROOT/local/results.sh" --source "IIIC clips, leaving one out" "$work_dir/type"
fi
