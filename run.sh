#!/usr/bin/env bash
# Train seizure detectors on a corpus of EDF files, then decode, postprocess and score.
# With no options: the demo, on simulated EEG. Finished work is never done twice.
# shellcheck source=utils/recipe.sh
. "$(dirname "$0")/utils/recipe.sh"

recipe=$ICTUS_ROOT/egs/demo # recipe directory, whose conf/ is laid over the published settings
corpus=                     # the corpus's top directory
background=                 # seizure-free recordings, DIR/<person>/*.edf, to join every split
systems=                    # such as "mono dnn cnn_lstm"; by default those in the recipe's conf
folds=0                     # also cross-validate over the patients of train and dev, in N folds
nested=false                # and choose the system and its operating point inside each fold
sites=                      # also test on each site in turn, given as patients' names: "chb* PN*"
prepare=                    # the corpus's layout, a module of ictus.corpora.layouts
prepare_opts=               # options for its preparation, such as "--download true"
start_recipe "$@"
set -f # lists of words are split, but never matched against files

# To paste a command into a shell, source path.sh and cmd.sh there, and set these, nj and system.
steps=$ICTUS_ROOT/steps utils=$ICTUS_ROOT/utils local=$ICTUS_ROOT/local
data=$work_dir/data exp=$work_dir/exp
# shellcheck source=utils/systems.sh
. "$utils/systems.sh"

if stage 0 "Prepare the corpus"; then
  [[ $prepare != demo ]] || corpus=${corpus:-$work_dir/corpus}
  [[ -n $corpus ]] || die "name the corpus with --corpus DIR"
  # shellcheck disable=SC2086
  "$local/prepare.sh" "$prepare" ${background:+--background "$background"} $prepare_opts "$corpus" "$data"
fi

if stage 1 "Make features" 3; then
  for set in train dev eval; do
    "$steps/make_feats.sh" --nj "$nj" --cmd "$train_cmd" "$data/$set"
  done
fi

if stage 2 "Make the topology and the class bigram"; then
  "$utils/prepare_lang.sh" "$data/train" "$data/lang"
fi

if needs mono && stage 3 "Train mono"; then
  "$steps/train_mono.sh" --nj "$nj" --cmd "$train_cmd" "$data/train" "$data/lang" "$exp/mono"
fi

if needs mono_ali && stage 4 "Align with mono"; then
  "$steps/align.sh" --nj "$nj" --cmd "$train_cmd" "$data/train" "$data/lang" "$exp/mono" "$exp/mono_ali"
fi

if needs lda_mllt && stage 5 "Train lda_mllt"; then
  "$steps/train_lda_mllt.sh" --nj "$nj" --cmd "$train_cmd" \
    "$data/train" "$data/lang" "$exp/mono_ali" "$exp/lda_mllt"
fi

if needs lda_mllt_ali && stage 6 "Align with lda_mllt"; then
  "$steps/align.sh" --nj "$nj" --cmd "$train_cmd" \
    "$data/train" "$data/lang" "$exp/lda_mllt" "$exp/lda_mllt_ali"
fi

if needs fmllr sat && stage 7 "Train sat, and its transform-only form fmllr" "$(count among fmllr sat)"; then
  for system in $(among fmllr sat); do
    "$steps/train.sh" "$system" --nj "$nj" --cmd "$train_cmd" \
      "$data/train" "$data/lang" "$exp/lda_mllt_ali" "$exp/$system"
  done
fi

if needs pnorm && stage 8 "Train pnorm"; then
  "$steps/train_pnorm.sh" --nj "$nj" --cmd "$cuda_cmd" \
    "$data/train" "$data/lang" "$exp/lda_mllt_ali" "$exp/pnorm"
fi

if needs dnn && stage 9 "Train dnn"; then
  "$steps/train_dnn.sh" --nj "$nj" --cmd "$cuda_cmd" \
    "$data/train" "$data/lang" "$exp/lda_mllt_ali" "$exp/dnn"
fi

if [[ -n $(outside_the_chain) ]] && stage 10 "Train the other systems" "$(count outside_the_chain)"; then
  for system in $(outside_the_chain); do
    "$steps/train.sh" "$system" --nj "$nj" --cmd "$cuda_cmd" "$data/train" "$data/lang" "$exp/$system"
  done
fi

if stage 11 "Decode" "$(count decodes dev eval)"; then
  for system in $systems; do
    for set in $(sets dev eval); do
      "$steps/decode.sh" --nj "$nj" --cmd "$decode_cmd" "$exp/$system" "$data/$set" "$exp/$system/decode_$set"
    done
  done
fi

if [[ -n $(sets cv sites) ]] && stage 12 "Cross-validate, by patient and by site" "$((2 * $(count sets cv sites)))"; then
  # shellcheck disable=SC2086
  if ((folds)); then
    "$utils/combine_data.sh" "$data/cv" "$data/train" "$data/dev"
    "$steps/cross_validate.sh" --nj "$nj" --cmd "$train_cmd" --cuda-cmd "$cuda_cmd" \
      --folds "$folds" --nested "$nested" "$data/cv" "$exp" $systems
  fi
  # shellcheck disable=SC2086
  if [[ -n $sites ]]; then
    "$utils/combine_data.sh" "$data/sites" "$data/train" "$data/dev"
    "$steps/cross_validate.sh" --nj "$nj" --cmd "$train_cmd" --cuda-cmd "$cuda_cmd" \
      --sites "$sites" "$data/sites" "$exp" $systems
  fi
fi

if stage 13 "Postprocess, at the published settings and at settings tuned on dev" "$(count decodes dev dev eval cv sites)"; then
  for system in $systems; do
    "$steps/tune.sh" --nj "$nj" --cmd "$decode_cmd" "$data/dev" "$exp/$system/decode_dev"
  done
  for decode in $(decodes dev eval cv sites); do
    "$steps/postprocess.sh" --nj "$nj" --cmd "$decode_cmd" "$data/${decode##*_}" "$exp/$decode"
  done
fi

if stage 14 "Score" "$(count decodes dev eval cv sites)"; then
  for decode in $(decodes dev eval cv sites); do
    "$local/score.sh" "$data/${decode##*_}" "$exp/$decode"
  done
fi

if stage 15 "Write RESULTS.md and report.html"; then
  "$local/results.sh" --systems "$systems" "$work_dir"
fi
