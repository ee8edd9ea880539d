#!/usr/bin/env bash
# Join the folds' decode directories.
. "$(dirname "$0")/../path.sh"
ictus_step ictus.experiment.folds:pool_folds "$@"
