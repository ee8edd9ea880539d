#!/usr/bin/env bash
# Install what is missing, then run the linters, the manual's build and the tests.
# Usage: tests/run.sh [--all] [pytest's arguments]
#   --all  adds the slow tests: whole recipes and installs
set -euo pipefail
cd "$(dirname "$0")/.."
. ./path.sh

markers="not slow and not cluster"
case ${1:-} in
  -h | --help) exec sed -n '2,4s/^# //p' tests/run.sh ;;
  --all) markers="not cluster" && shift ;;
esac
utils/setup.sh --tests true
PATH=$(dirname "$ICTUS_PYTHON"):$PATH

failed=()
check() {
  echo "== $1"
  "${@:2}" || failed+=("$1")
}

check_shell() {
  find ./*.sh .ci benchmarks egs local steps tests utils -name work -prune -o -type f \
    \( -name '*.sh' -o -path .ci/run -o -path utils/ictus \) -exec shellcheck {} +
}

check_manual() {
  local site status=0
  site=$(mktemp -d)
  "$ICTUS_PYTHON" -m mkdocs build --strict --site-dir "$site" 2>&1 | sed '/^INFO/d' || status=$?
  rm -rf "$site"
  return $status
}

check "ruff check" "$ICTUS_PYTHON" -m ruff check --quiet
check "ruff format" "$ICTUS_PYTHON" -m ruff format --check --quiet
check shellcheck check_shell
check layers lint-imports --no-cache
check "viewer's page" tests/check_page.sh
check manual check_manual
check mypy "$ICTUS_PYTHON" -m mypy
check pytest "$ICTUS_PYTHON" -m pytest -q -n 2 --dist worksteal -m "$markers" "$@"

if ((${#failed[@]})); then
  printf 'tests/run.sh: %s failed\n' "${failed[@]}" >&2
  exit 1
fi
