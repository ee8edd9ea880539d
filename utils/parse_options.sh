# shellcheck shell=bash
# Set a script's variables from its options, and leave the positional arguments in "$@":
#
#   nj=4  # a comment here describes the option in --help
#   . utils/parse_options.sh
#
# Takes `--name value` and `--name=value`, with hyphens or underscores. Only lower-case variables
# that already exist are options; one that is true or false must stay so. `--config FILE` is read
# first, wherever it stands, and holds `name=value` or `--name=value` lines. No value is ever
# evaluated. --help prints the script's opening comment, its options and its stages.

die() {
  printf '%s: error: %s\n' "${0##*/}" "$*" >&2
  exit 1
}

# Set option $1 to $2; $3 says where it was read. Locals start with _, which no option can.
_set_option() {
  local _name=${1//-/_} _value=$2 _where=${3:-}
  if [[ ! $_name =~ ^[[:lower:]][[:lower:][:digit:]_]*$ || -z ${!_name+set} ]]; then
    die "${_where}unknown option --$1 (see --help)"
  elif [[ ${!_name} =~ ^(true|false)$ && ! $_value =~ ^(true|false)$ ]]; then
    die "${_where}--$1 takes true or false, not '$_value'"
  elif [[ $_name == cmd && -z $_value ]]; then
    die "${_where}--cmd is empty; source cmd.sh, or name a job runner such as run.py"
  fi
  eval "$_name=\$_value" # the name was checked above, and the value is not read as code
}

# The text of file $1, with Unix line ends and no byte-order mark.
_config_text() {
  case $(od -An -tx1 -N2 "$1" | tr -d ' ') in
    fffe | feff) iconv -f UTF-16 -t UTF-8 "$1" ;;
    ??00) iconv -f UTF-16LE -t UTF-8 "$1" ;;
    00??) iconv -f UTF-16BE -t UTF-8 "$1" ;;
    *) cat "$1" ;;
  esac | LC_ALL=C sed $'s/^\xef\xbb\xbf//; s/\r$//' | LC_ALL=C tr '\r' '\n' | LC_ALL=C tr -d '\032'
}

read_config() {
  local _line _name _value _number=0
  local _setting='^[[:space:]]*(--|export +)?([[:alnum:]_-]+)[[:space:]]*=(.*)$'
  local _quoted="^[[:space:]]*(\"([^\"]*)\"|'([^']*)')[[:space:]]*(#.*)?\$"
  [[ -f $1 && -r $1 ]] || die "$1: no such config file"
  while IFS= read -r _line || [[ $_line ]]; do
    _number=$((_number + 1))
    [[ $_line =~ ^[[:space:]]*(#|$) ]] && continue
    [[ $_line =~ $_setting ]] || die "$1:$_number: expected name=value, not '$_line'"
    _name=${BASH_REMATCH[2]} _value=${BASH_REMATCH[3]}
    if [[ $_value =~ $_quoted ]]; then
      _value=${BASH_REMATCH[2]}${BASH_REMATCH[3]}
    else
      read -r _value <<<"${_value%%[[:space:]]#*}"
      [[ $_value != [\"\']* ]] || die "$1:$_number: the quotes must enclose the whole value"
    fi
    _set_option "$_name" "$_value" "$1:$_number: "
  done < <(_config_text "$1")
}

_print_help() {
  local _file _line _name _option='^([[:lower:]][[:lower:][:digit:]_]*)=.*[[:space:]]# (.*)$'
  [[ -z ${help_message:-} ]] || printf '%s\n\n' "$help_message"
  sed -n '1d; /^#/!q; /shellcheck/d; s/^# \{0,1\}//p' "$0"
  printf '\nOptions:\n'
  for _file in "$0" ${_more_options:+"$_more_options"}; do
    while IFS= read -r _line; do
      [[ $_line =~ ^[[:space:]]*((\.|source)\ .*parse_options|start_recipe\ ) ]] && break
      [[ $_line =~ $_option ]] || continue
      _name=${BASH_REMATCH[1]}
      printf '  %-18s %s%s\n' "--${_name//_/-}" "${BASH_REMATCH[2]}" "${!_name:+ [${!_name}]}"
    done <"$_file"
  done
  printf '  %-18s %s\n' --config "file of name=value lines; the command line wins"
  _line=$(sed -n 's/^ *if .*stage \(-\{0,1\}[0-9]*\) "\([^"]*\)".*/\1 \2/p' "$0")
  [[ -n $_line ]] || return 0
  printf '\nStages:\n'
  while read -r _name _line; do printf '%3s  %s\n' "$_name" "$_line"; done <<<"$_line"
}

_options=() _wants_help=false
while [[ ${1:-} == --* || ${1:-} == -h ]]; do
  case $1 in
    --) shift && break ;;
    -h | --help) _wants_help=true && shift && continue ;;
    *=*) _name=${1%%=*} _value=${1#*=} && shift ;;
    *)
      if (($# < 2)); then
        _name=${1#--}
        (_set_option "$_name" true) || exit 1 # an unknown name is the likelier mistake
        die "$1 needs a value"
      fi
      _name=$1 _value=$2
      shift 2
      ;;
  esac
  if [[ $_name == --config ]]; then
    read_config "$_value"
    [[ -z ${config+set} ]] || config=$_value
  else
    _options+=("${_name#--}" "$_value")
  fi
done
for ((_index = 0; _index < ${#_options[@]}; _index += 2)); do
  _set_option "${_options[_index]}" "${_options[_index + 1]}"
done
if $_wants_help; then
  _print_help
  exit 0
fi
