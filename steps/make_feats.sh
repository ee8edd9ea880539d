#!/usr/bin/env bash
# Compute the features of a data directory.
. "$(dirname "$0")/../path.sh"
ictus_step ictus.features.extract:make_feats "$@"
