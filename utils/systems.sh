# shellcheck shell=bash disable=SC2154 # run.sh sets the variables
# What run.sh asks about the systems in "${chosen[@]}". Sourcing this checks its options.
_chain=" mono lda_mllt fmllr sat pnorm dnn "

((${#chosen[@]})) || die "--systems names no system"
[[ $folds =~ ^(0|[2-9]|[1-9][0-9]+)$ ]] || die "--folds takes 0, or a number from 2, not '$folds'"
[[ -x $ICTUS_ROOT/local/prepare_$prepare.sh ]] || die "there is no local/prepare_$prepare.sh"
(ictus_exec ictus.cli.train --check "${chosen[@]}")

# Print those of the arguments that were chosen.
among() {
  local name
  for name; do
    [[ " ${chosen[*]} " != *" $name "* ]] || echo "$name"
  done
}

# True if an argument was chosen, or if a chosen system is built on it.
needs() {
  case $1 in
    mono) set -- mono lda_mllt fmllr sat pnorm dnn ;;
    lda_mllt) set -- lda_mllt fmllr sat pnorm dnn ;;
    lda_mllt_ali) set -- fmllr sat pnorm dnn ;;
  esac
  [[ -n $(among "$@") ]]
}

outside_the_chain() {
  local name
  for name in "${chosen[@]}"; do
    [[ $_chain == *" $name "* ]] || echo "$name"
  done
}

# Print those of the named sets that this run has: a fold has no eval, and cv needs --folds.
sets() {
  local name
  for name; do
    case $name in
      eval) [[ -d $data/eval ]] || continue ;;
      cv) ((folds)) || continue ;;
    esac
    echo "$name"
  done
}
