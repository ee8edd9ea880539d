# shellcheck shell=bash disable=SC2154,SC2086 # run.sh sets the variables; $systems is a list of words
# What run.sh asks about its $systems. Sourcing this checks its options.
_chain=" mono lda_mllt fmllr sat pnorm dnn "
systems=${systems//,/ }

[[ $systems =~ [[:alnum:]] ]] || die "--systems names no system"
[[ $folds =~ ^(0|[2-9]|[1-9][0-9]+)$ ]] || die "--folds takes 0, or a number from 2, not '$folds'"
[[ ${nested:-false} == false ]] || ((folds > 2)) || die "--nested needs --folds 3 or more"
(ictus_exec ictus.cli.train --check $systems) || exit

# Print those of the arguments that were chosen.
among() {
  local name
  for name; do
    [[ " $systems " != *" $name "* ]] || echo "$name"
  done
}

# True if an argument was chosen, or if a chosen system is built on it.
needs() {
  case $1 in
    mono) set -- mono lda_mllt fmllr sat pnorm dnn ;;
    mono_ali | lda_mllt) set -- lda_mllt fmllr sat pnorm dnn ;;
    lda_mllt_ali) set -- fmllr sat pnorm dnn ;;
  esac
  [[ -n $(among "$@") ]]
}

outside_the_chain() {
  local name
  for name in $systems; do
    [[ $_chain == *" $name "* ]] || echo "$name"
  done
}

# Print those of the named sets that this run has.
sets() {
  local name
  for name; do
    case $name in
      eval) [[ -d $data/eval ]] || continue ;;
      cv) ((folds)) || continue ;;
      sites) [[ -n $sites ]] || continue ;;
    esac
    echo "$name"
  done
}

# Print <system>/decode_<set> for each of those sets, and for what nested folds chose.
decodes() {
  local system set
  for set in $(sets "$@"); do
    for system in $systems; do echo "$system/decode_$set"; done
    if [[ $set == cv && $nested == true ]] && (($(count echo $systems) > 1)); then
      echo chosen/decode_cv
    fi
  done
}

# The number of words that a command prints.
count() {
  echo $(($("$@" | wc -w)))
}
