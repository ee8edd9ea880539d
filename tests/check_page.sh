#!/usr/bin/env bash
# Type-check and lint the viewer's page. Users need none of this: the page has no build step.
# Usage: tests/check_page.sh [--write]
#   --write  formats the files, and mends what the linter safely can
set -euo pipefail
cd "$(dirname "$0")/.."

if ! command -v npm >/dev/null; then
  echo "tests/check_page.sh: the page is not checked, since npm is not on PATH" >&2
  [[ -z ${CI:-} ]]
  exit
fi
if ! cmp -s package-lock.json node_modules/.installed; then
  npm ci --ignore-scripts --no-audit --no-fund --loglevel=error
  cp package-lock.json node_modules/.installed
fi
status=0
node_modules/.bin/biome check --error-on-warnings "$@" || status=1
node_modules/.bin/tsc || status=1
exit $status
