#!/usr/bin/env bash
# Make .venv from the pinned requirements, unless it is up to date. run.sh calls this.
# With ICTUS_PYTHON set to another interpreter, that one is used and nothing is installed.
set -euo pipefail
. "$(dirname "$0")/../path.sh"

tests=false # also install the linters, pytest and the tests' oracles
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

create_venv() {
  local python
  for python in python3.11 python3 python3.12 python3.13 ''; do
    [[ -n $python ]] || die "needs Python 3.11 or later on PATH"
    "$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null && break
  done
  "$python" -m venv --clear "$venv" >&2 || {
    rm -f "$ICTUS_PYTHON"
    die "$python cannot make a virtual environment; on Debian or Ubuntu, install python3-venv"
  }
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
  if ! "$ICTUS_PYTHON" -m pip install --disable-pip-version-check --no-input \
    -r "$ICTUS_ROOT/requirements/$1.txt" >"$venv/pip.log" 2>&1; then
    tail -n 5 "$venv/pip.log" >&2
    die "pip failed (see $venv/pip.log); check the network and the disk, and run again"
  fi
  link_library
  wanted "$1" >"$venv/$1.txt"
  rm "$venv/installing"
}

groups=(runtime)
if $tests; then groups+=(test); fi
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
