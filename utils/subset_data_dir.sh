#!/usr/bin/env bash
# Keep part of a data directory.
. "$(dirname "$0")/../path.sh"
ictus_step ictus.corpora.verbs:subset "$@"
