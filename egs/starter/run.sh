#!/usr/bin/env bash
# Train the starter model, which `ictus detect` uses when no model is named.
# shellcheck source=utils/recipe.sh
. "$(dirname "$0")/../../utils/recipe.sh"

corpus=        # laid out as DIR/{train,dev,eval}/<patient>/*.edf
background=    # seizure-free recordings, DIR/<person>/*.edf, to join every split
false_alarms=5 # a day, on the seizure-free people that training holds out in turn
start_recipe "$@"

data=$work_dir/data model=$work_dir/starter.ictus
[[ -n $corpus ]] || die "name the corpus with --corpus DIR"

if stage 0 "Prepare the corpus, and join train and dev"; then
  "$ICTUS_ROOT/local/prepare_custom.sh" ${background:+--background "$background"} "$corpus" "$data"
  "$ICTUS_ROOT/utils/combine_data.sh" "$data/train_dev" "$data/train" "$data/dev"
fi

if stage 1 "Train and export"; then
  "$ICTUS_ROOT/steps/train.sh" duet --nj "$nj" --cmd "$train_cmd" \
    "$data/train_dev" "$data/lang" "$work_dir/exp/duet"
  ictus export --false-alarms "$false_alarms" "$work_dir/exp/duet" "$model"
fi

if stage 2 "Detect and score on eval"; then
  ictus detect --model "$model" --out "$work_dir/eval" "$corpus/eval"
  ictus score "$corpus/eval" "$work_dir/eval"
fi
