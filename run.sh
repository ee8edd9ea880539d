#!/usr/bin/env bash
# Train seizure detectors on a corpus of EDF files, then decode, postprocess and score.
# With no options: the demo, on simulated EEG. Finished work is never done twice.
# shellcheck source=utils/recipe.sh
. "$(dirname "$0")/utils/recipe.sh"

recipe=$ICTUS_ROOT/egs/demo # recipe directory, whose conf/ is laid over the published settings
corpus=                     # the corpus's top directory
systems=                    # such as "mono dnn cnn_lstm"; by default those in the recipe's conf
folds=0                     # also cross-validate over the patients of train and dev, in N folds
prepare=                    # the corpus's layout: local/prepare_<name>.sh
prepare_opts=               # options for that script, such as "--download true"
start_recipe "$@"

data=$work_dir/data exp=$work_dir/exp steps=$ICTUS_ROOT/steps
jobs=(--nj "$nj" --cmd "$train_cmd")
gpu_jobs=(--nj "$nj" --cmd "$cuda_cmd")
decode_jobs=(--nj "$nj" --cmd "$decode_cmd")
read -ra chosen <<<"${systems//,/ }"
# shellcheck source=utils/systems.sh
. "$ICTUS_ROOT/utils/systems.sh"

if stage 0 "Prepare the corpus"; then
  [[ $prepare != demo ]] || corpus=${corpus:-$work_dir/corpus}
  [[ -n $corpus ]] || die "name the corpus with --corpus DIR"
  read -ra options <<<"$prepare_opts"
  "$ICTUS_ROOT/local/prepare_$prepare.sh" "${conf_opts[@]}" "${options[@]}" "$corpus" "$data"
fi

if stage 1 "Make features"; then
  for set in train dev eval; do
    "$steps/make_feats.sh" "${conf_opts[@]}" "${jobs[@]}" "$data/$set"
  done
fi

if stage 2 "Make the topology and the class bigram"; then
  "$ICTUS_ROOT/utils/prepare_lang.sh" "${conf_opts[@]}" "$data/train" "$data/lang"
fi
train=("${conf_opts[@]}" "$data/train" "$data/lang")

if needs mono && stage 3 "Train mono"; then
  "$steps/train_mono.sh" "${jobs[@]}" "${train[@]}" "$exp/mono"
fi

if needs lda_mllt && stage 4 "Align with mono"; then
  "$steps/align.sh" "${jobs[@]}" "$data/train" "$data/lang" "$exp/mono" "$exp/mono_ali"
fi

if needs lda_mllt && stage 5 "Train lda_mllt"; then
  "$steps/train_lda_mllt.sh" "${jobs[@]}" "${train[@]}" "$exp/mono_ali" "$exp/lda_mllt"
fi

if needs lda_mllt_ali && stage 6 "Align with lda_mllt"; then
  "$steps/align.sh" "${jobs[@]}" "$data/train" "$data/lang" "$exp/lda_mllt" "$exp/lda_mllt_ali"
fi

if needs fmllr sat && stage 7 "Train sat, and its transform-only form fmllr"; then
  for system in $(among fmllr sat); do
    "$steps/train.sh" "$system" "${jobs[@]}" "${train[@]}" "$exp/lda_mllt_ali" "$exp/$system"
  done
fi

if needs pnorm && stage 8 "Train pnorm"; then
  "$steps/train_pnorm.sh" "${gpu_jobs[@]}" "${train[@]}" "$exp/lda_mllt_ali" "$exp/pnorm"
fi

if needs dnn && stage 9 "Train dnn"; then
  "$steps/train_dnn.sh" "${gpu_jobs[@]}" "${train[@]}" "$exp/lda_mllt_ali" "$exp/dnn"
fi

if [[ -n $(outside_the_chain) ]] && stage 10 "Train the other systems"; then
  for system in $(outside_the_chain); do
    "$steps/train.sh" "$system" "${gpu_jobs[@]}" "${train[@]}" "$exp/$system"
  done
fi

if stage 11 "Decode"; then
  for system in "${chosen[@]}"; do
    for set in $(sets dev eval); do
      "$steps/decode.sh" "${decode_jobs[@]}" "$exp/$system" "$data/$set" "$exp/$system/decode_$set"
    done
  done
fi

if ((folds)) && stage 12 "Cross-validate: stages 2 to 11 on each fold"; then
  "$steps/make_folds.sh" --folds "$folds" "$work_dir"
  held_out=()
  for fold in $(seq "$folds"); do
    "$ICTUS_ROOT/run.sh" "$@" --work-dir "$work_dir/cv/$fold" --stage 2 --stop-stage 11
    held_out+=("cv/$fold")
  done
  for system in "${chosen[@]}"; do
    decodes=("${held_out[@]/%//exp/$system/decode_dev}")
    "$steps/pool_folds.sh" "$exp/$system/decode_cv" "${decodes[@]/#/"$work_dir/"}"
  done
fi

if stage 13 "Postprocess, at the published settings and at settings tuned on dev"; then
  for system in "${chosen[@]}"; do
    "$steps/tune.sh" "${conf_opts[@]}" "${decode_jobs[@]}" "$data/dev" "$exp/$system/decode_dev"
    for set in $(sets dev eval cv); do
      "$steps/postprocess.sh" "${conf_opts[@]}" "${decode_jobs[@]}" \
        "$data/$set" "$exp/$system/decode_$set"
    done
  done
fi

if stage 14 "Score"; then
  for system in "${chosen[@]}"; do
    for set in $(sets dev eval cv); do
      "$ICTUS_ROOT/local/score.sh" "${conf_opts[@]}" "$data/$set" "$exp/$system/decode_$set"
    done
  done
fi

if stage 15 "Write RESULTS.md and report.html"; then
  "$ICTUS_ROOT/local/results.sh" --systems "${chosen[*]}" "$work_dir"
fi
