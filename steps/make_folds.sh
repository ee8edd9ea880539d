#!/usr/bin/env bash
# Split train and dev into patient-wise folds.
. "$(dirname "$0")/../path.sh"
ictus_step ictus.experiment.folds:make_folds "$@"
