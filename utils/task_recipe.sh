# shellcheck shell=bash
# What the recipes share that simulate their corpus when they are given none. Source this in place
# of utils/recipe.sh, declare `corpus=`, and call `start_task_recipe "$@"`.
# shellcheck source=utils/recipe.sh
. "$(dirname "${BASH_SOURCE[0]}")/recipe.sh"

# As start_recipe. Also sets $data, $exp, $steps, $local, $jobs, $gpu_jobs and $simulated.
# A simulated run takes its small sizes from the recipe's conf/simulated/.
# shellcheck disable=SC2034
start_task_recipe() {
  start_recipe "$@"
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
  # Between the recipe's own conf directory and the user's.
  conf_opts=("${conf_opts[@]:0:2}" --conf-dir "$recipe/conf/simulated" "${conf_opts[@]:2}")
}

# Prepare $corpus with local/prepare_$1.sh, having simulated it for the task $2 if need be.
prepare_task_corpus() {
  local release=()
  if $simulated; then
    "$local/simulate_task.sh" "${conf_opts[@]}" --task "$2" "$corpus"
    release=(--release simulated)
  fi
  "$local/prepare_$1.sh" "${conf_opts[@]}" ${release[@]+"${release[@]}"} "$corpus" "$data"
}

make_all_feats() {
  local set
  for set in train dev eval; do
    "$steps/make_feats.sh" "${conf_opts[@]}" "${jobs[@]}" "$data/$set"
  done
}

# Decode dev and eval with each of the named experiments.
decode_task_models() {
  local model set
  for model in "$@"; do
    for set in dev eval; do
      "$steps/decode_task.sh" --nj "$nj" --cmd "$decode_cmd" \
        "$exp/$model" "$data/$set" "$exp/$model/decode_$set"
    done
  done
}
