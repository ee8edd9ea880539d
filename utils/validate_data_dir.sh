#!/usr/bin/env bash
# Check a data directory, and list every fault.
. "$(dirname "$0")/../path.sh"
ictus_step ictus.corpora.validate:validate "$@"
