#!/usr/bin/env bash
# Join data directories.
. "$(dirname "$0")/../path.sh"
ictus_step ictus.corpora.verbs:combine "$@"
