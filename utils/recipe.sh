# shellcheck shell=bash
# What every run.sh shares. Source this, set your own options' defaults, then:
#
#   start_recipe "$@"
#   if stage 1 "Make features"; then
#     "$ICTUS_ROOT/steps/make_feats.sh" --nj "$nj" --cmd "$train_cmd" "$work_dir/data/train"
#   fi
set -euo pipefail
# Before 4.4, as on macOS, bash takes an empty array for an unset variable.
((BASH_VERSINFO[0] * 100 + BASH_VERSINFO[1] >= 404)) || set +u
# shellcheck source=path.sh
. "$(dirname "${BASH_SOURCE[0]}")/../path.sh"
_more_options=${BASH_SOURCE[0]}

stage=0         # first stage to run
stop_stage=1000 # last stage to run
nj=4            # number of parallel jobs
cmd=            # job runner for all stages, in place of those in cmd.sh
work_dir=       # where data/, exp/ and RESULTS.md go; by default work/ beside run.sh
conf_dir=       # directory of conf files laid over the recipe's own
verbose=false   # show every command and message; otherwise they go to log/ in the work directory
recipe=$(dirname "$0")

# Parse the options, check the toolkit, install what is missing and lock the work directory.
# Sets $work_dir (absolute), $train_cmd, $decode_cmd and $cuda_cmd. Steps find the conf directories
# in ICTUS_CONF_DIRS; $conf_opts names the same ones as options.
start_recipe() {
  local _home=$recipe _layer
  unset ICTUS_STAGE_LOG
  _check_layout
  # The options name the recipe.conf files, and then win over them.
  _parse_arguments "$@"
  if [[ $recipe == "$_home" ]]; then _home=$(dirname "$0"); else _home=$recipe; fi
  [[ -d $recipe ]] || die "--recipe $recipe: no such directory"
  [[ -z $conf_dir || -d $conf_dir ]] || die "--conf-dir $conf_dir: no such directory"
  _recipe_layers=() _user_layer=$conf_dir
  add_conf_dir "$recipe/conf"
  for _layer in "$recipe/conf" "$conf_dir"; do
    [[ ! -f $_layer/recipe.conf ]] || read_config "$_layer/recipe.conf"
  done
  _parse_arguments "$@"
  [[ $nj =~ ^[1-9][0-9]*$ ]] || die "--nj takes a whole number from 1, not '$nj'"
  [[ $stage =~ ^-?(0|[1-9][0-9]*)$ ]] || die "--stage takes a whole number, not '$stage'"
  [[ $stop_stage =~ ^-?(0|[1-9][0-9]*)$ ]] || die "--stop-stage takes a whole number, not '$stop_stage'"
  ((stage <= stop_stage)) || die "--stage $stage comes after --stop-stage $stop_stage"

  # shellcheck source=cmd.sh
  . "$ICTUS_ROOT/cmd.sh"
  [[ -z $cmd ]] || export train_cmd=$cmd decode_cmd=$cmd cuda_cmd=$cmd
  "$ICTUS_ROOT/utils/setup.sh"
  _lock_work_dir "${work_dir:-$_home/work}"
}

# Lay directory $1, if it exists, over the recipe's conf directories so far and under --conf-dir.
add_conf_dir() {
  local _layer
  _recipe_layers+=("$1")
  conf_opts=()
  export ICTUS_CONF_DIRS=
  for _layer in ${_recipe_layers[@]+"${_recipe_layers[@]}"} "$_user_layer"; do
    [[ -d $_layer ]] || continue
    conf_opts+=(--conf-dir "$_layer")
    _layer=$(CDPATH='' cd -- "$_layer" && pwd)
    ICTUS_CONF_DIRS+=${ICTUS_CONF_DIRS:+:}${_layer//:/\\:}
  done
}

# True, with a time-stamped line, if stage $1 (titled $2) is among those asked for. $3 is how many
# steps it runs, by default 1: the time left is reckoned from it (see base/stage_display.py).
stage() {
  ((stage <= $1 && $1 <= stop_stage)) || return 1
  local _line _logs=$work_dir/log
  _line="$(date '+%F %T') stage $1: $2"
  printf '%s\n' "$_line" >&2
  unset ICTUS_STAGE_LOG
  if [[ $verbose == false && -n $work_dir ]] && mkdir -p -- "$_logs" &&
    printf '# %s\n' "$_line" >>"$_logs/stage.$1.log" &&
    printf '{"steps": %d}\n' "${3:-1}" >"$_logs/.stage.$1.json"; then
    export ICTUS_STAGE_LOG=$_logs/stage.$1.log
    exec 7>&2
  fi
}

_parse_arguments() {
  # shellcheck source=utils/parse_options.sh
  . "$ICTUS_ROOT/utils/parse_options.sh"
  (($# == 0)) || die "unexpected argument '$1' (see --help)"
}

# Archives and Windows drives turn links into text files and drop execute bits.
_check_layout() {
  local file start fault
  for file in "$ICTUS_ROOT"/{cmd.sh,conf,utils/{parse_options.sh,setup.sh,run.py}} \
    "$ICTUS_ROOT"/{steps,local,utils}/*.sh "$ICTUS_ROOT"/utils/*.p[ly]; do
    [[ $file != *'/*.sh' || ! -d ${file%/*} ]] || continue # an empty directory
    fault='' start=''
    [[ ! -f $file ]] || read -r start <"$file" || true
    if [[ ! -e $file ]]; then
      fault="is missing"
    elif [[ -f $file && $start != '#'* ]]; then
      fault="is not a script (was a symbolic link turned into text?)"
    elif [[ $start == '#!'* && ! -x $file ]]; then
      fault="is not executable"
    fi
    [[ -n $fault ]] || continue
    echo "${0##*/}: error: $file $fault; restore it with git or \`ictus init\`" >&2
    exit 1
  done
}

# The lock is held until this script and all that it started have ended, however they end.
_lock_work_dir() {
  if ! mkdir -p -- "$1" 2>/dev/null || [[ ! -w $1 ]]; then
    die "--work-dir $1: cannot write there"
  fi
  work_dir=$(CDPATH='' cd -- "$1" && pwd)
  # Without flock, or where the file system has no locks, each step still guards its own outputs.
  if [[ ${ICTUS_LOCKED:-} == "$work_dir" ]] || ! command -v flock >/dev/null; then return; fi
  export ICTUS_LOCKED=$work_dir
  local status=0
  exec 9>>"$work_dir/.lock"
  flock --nonblock --conflict-exit-code 99 9 || status=$?
  if ((status == 99)); then
    echo "${0##*/}: waiting for another run in $work_dir to end" >&2
    flock 9
  fi
}
