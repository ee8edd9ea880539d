#!/usr/bin/env bash
# Sort a data directory's tables and make their keys agree.
. "$(dirname "$0")/../path.sh"
ictus_step ictus.corpora.fix:fix "$@"
