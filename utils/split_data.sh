#!/usr/bin/env bash
# Split a data directory into parts for parallel jobs.
. "$(dirname "$0")/../path.sh"
ictus_step ictus.corpora.verbs:split "$@"
