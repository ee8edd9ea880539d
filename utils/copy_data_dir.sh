#!/usr/bin/env bash
# Copy a data directory, with new ids if asked.
. "$(dirname "$0")/../path.sh"
ictus_step ictus.corpora.verbs:copy "$@"
