#!/usr/bin/env bash
# Blend the two seizure predictors into one model.
. "$(dirname "$0")/../path.sh"
ictus_step ictus.tasks.prediction.train:blend "$@"
