# shellcheck shell=bash
# What the recipes share that simulate their corpus when they are given none. Source this in place
# of utils/recipe.sh, declare `corpus=`, and call `start_task_recipe "$@"`.
# shellcheck source=utils/recipe.sh
. "$(dirname "${BASH_SOURCE[0]}")/recipe.sh"

start_task_recipe() {
  start_recipe "$@"
  choose_corpus
}

# Sets $data, $exp, $steps, $local and $simulated, and the runners' options $jobs and $gpu_jobs.
# A simulated run takes its small sizes from the recipe's conf/simulated/.
# shellcheck disable=SC2034
choose_corpus() {
  data=$work_dir/data exp=$work_dir/exp steps=$ICTUS_ROOT/steps local=$ICTUS_ROOT/local
  jobs=(--nj "$nj" --cmd "$train_cmd") gpu_jobs=(--nj "$nj" --cmd "$cuda_cmd")
  local prepared=none
  if [[ -f $data/summary.json ]]; then
    prepared=real
    ! grep -q '"release": "simulated"' "$data/summary.json" || prepared=simulated
  fi
  simulated=false
  if ((stage > 0)) && [[ $prepared != none ]]; then # what was prepared decides
    [[ $prepared == real || -z $corpus ]] || die "$data is simulated; --corpus needs --stage 0"
    [[ $prepared == real ]] || simulated=true
  elif [[ -z $corpus ]]; then
    [[ $prepared != real ]] || die "$data is of a real corpus; give --corpus or another --work-dir"
    simulated=true
  fi
  $simulated || return 0
  corpus=$work_dir/corpus
  add_conf_dir "$recipe/conf/simulated"
}

# Prepare $corpus with local/prepare_$1.sh, having simulated it for the task $2 if need be.
prepare_task_corpus() {
  if $simulated; then
    "$local/simulate_task.sh" --task "$2" "$corpus"
    "$local/prepare_$1.sh" --release simulated "$corpus" "$data"
  else
    "$local/prepare_$1.sh" "$corpus" "$data"
  fi
}

make_all_feats() {
  local set
  for set in train dev eval; do
    "$steps/make_feats.sh" --nj "$nj" --cmd "$train_cmd" "$data/$set"
  done
}

# Decode dev and eval with each of the named experiments.
decode_task_models() {
  local model set
  for model in "$@"; do
    for set in dev eval; do
      "$steps/decode.sh" --nj "$nj" --cmd "$decode_cmd" "$exp/$model" "$data/$set" "$exp/$model/decode_$set"
    done
  done
}

# With --folds N, cross-validate the named systems over the patients of train and dev.
# shellcheck disable=SC2154
cross_validate_task() {
  [[ $folds != 0 ]] || return 0
  "$ICTUS_ROOT/utils/combine_data.sh" "$data/cv" "$data/train" "$data/dev"
  "$steps/cross_validate.sh" --nj "$nj" --cmd "$train_cmd" --cuda-cmd "$cuda_cmd" \
    --folds "$folds" "$data/cv" "$exp" "$@"
}
