#!/usr/bin/env bash
# Make .venv from the pinned requirements, unless it is up to date. run.sh calls this.
# With ICTUS_PYTHON set to another interpreter, that one is used and nothing is installed.
set -euo pipefail
. "$(dirname "$0")/../path.sh"

tests=false # also install the linters, pytest and the tests' oracles
python=     # the interpreter for a new .venv; by default 3.11 or 3.12 if there is one
. "$ICTUS_ROOT/utils/parse_options.sh"

venv=$ICTUS_ROOT/.venv
if [[ $ICTUS_PYTHON != "$venv/bin/python" || ! -d $ICTUS_ROOT/requirements ]]; then
  command -v "$ICTUS_PYTHON" >/dev/null || die "ICTUS_PYTHON=$ICTUS_PYTHON is not a program (see path.sh)"
  exit 0
fi

wanted() { echo "# $ICTUS_ROOT" && cat "$ICTUS_ROOT/requirements/$1.txt"; }

is_installed() {
  [[ -x $ICTUS_PYTHON && ! -e $venv/installing && -f $venv/$1.txt ]] &&
    [[ $(wanted "$1") == "$(<"$venv/$1.txt")" ]]
}

# Print the first Python on PATH that is new enough and for which the expression $1 holds.
find_python() {
  local name test="import importlib.util, sys; sys.exit(not (sys.version_info >= (3, 11) and $1))"
  for name in python3.11 python3.12 python3 python python3.13 python3.14; do
    if "$name" -c "$test" 2>/dev/null; then echo "$name" && return; fi
  done
  return 1
}

create_venv() {
  # From 3.13 on, pyEDFlib has no wheel for most machines. Debian ships ensurepip separately.
  local whole='importlib.util.find_spec("ensurepip")' chosen=$python
  local with_wheels="sys.version_info < (3, 13) and $whole"
  [[ -n $chosen ]] ||
    chosen=$(find_python "$with_wheels" || find_python "$whole" || find_python True) ||
    die "needs Python 3.11 or later on PATH; 3.11 and 3.12 need no compiler"
  "$chosen" -m venv --clear "$venv" >&2 || {
    rm -f "$ICTUS_PYTHON"
    die "$chosen cannot make a virtual environment; on Debian or Ubuntu, install python3-venv"
  }
}

pip_said() { grep -Eiq "$1" "$venv/pip.log"; }

why_pip_failed() {
  local version package
  version=$("$ICTUS_PYTHON" --version)
  package=$(sed -n 's/.*Failed building wheel for \([^ ]*\).*/\1/p' "$venv/pip.log" | head -n 1)
  if pip_said 'No space left|quota exceeded'; then
    echo "the disk is full; free some space here and in ${TMPDIR:-/tmp}"
  elif pip_said "Failed building wheel|Python\.h|command '[^']*(cc|clang)' failed"; then
    echo "${package:-a package} has no wheel for $version here, and compiling it failed;" \
      "install Python 3.11 or 3.12, or a C compiler and Python's headers"
  elif pip_said 'ConnectionError|ConnectTimeout|ProxyError|SSLError|timed out|name resolution'; then
    echo "the package index could not be reached; check the network and pip's proxy"
  elif pip_said 'No matching distribution'; then
    echo "a pinned version is not offered for $version on $(uname -sm); try Python 3.11 or 3.12"
  else
    echo "its last lines are above; mend what they name"
  fi
}

# Makes the library importable, and `ictus` callable, without path.sh.
link_library() {
  local packages
  packages=$("$ICTUS_PYTHON" -c 'import sysconfig; print(sysconfig.get_path("purelib"))')
  echo "$ICTUS_ROOT/pylib" >"$packages/ictus.pth"
  printf '#!/usr/bin/env bash\nexec %q -P -m ictus "$@"\n' "$ICTUS_PYTHON" >"$venv/bin/ictus"
  chmod +x "$venv/bin/ictus"
}

install() {
  echo "${0##*/}: installing requirements/$1.txt into $venv; this takes a few minutes, once" >&2
  # An install that was killed may have left half a package, which pip would take for whole.
  if [[ -e $venv/installing ]] || ! "$ICTUS_PYTHON" -c 'import pip' 2>/dev/null; then
    create_venv
  fi
  touch "$venv/installing"
  local pip_options=(--disable-pip-version-check --no-input)
  [[ $1 != *-no-deps ]] || pip_options+=(--no-deps --ignore-requires-python)
  if ! "$ICTUS_PYTHON" -m pip install "${pip_options[@]}" \
    -r "$ICTUS_ROOT/requirements/$1.txt" >"$venv/pip.log" 2>&1; then
    tail -n 5 "$venv/pip.log" >&2
    die "pip failed (see $venv/pip.log): $(why_pip_failed), and run again"
  fi
  link_library
  wanted "$1" >"$venv/$1.txt"
  rm "$venv/installing"
}

groups=(runtime)
if $tests; then groups+=(test test-no-deps); fi
for group in "${groups[@]}"; do
  is_installed "$group" && continue
  exec 8>>"$venv.lock"
  if command -v flock >/dev/null && ! flock --nonblock 8; then
    echo "${0##*/}: waiting for another install into $venv" >&2
    flock 8 || true # the file system may have no locks
  fi
  is_installed runtime || install runtime
  is_installed "$group" || install "$group"
done
