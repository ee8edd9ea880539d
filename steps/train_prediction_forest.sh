#!/usr/bin/env bash
# Train the random forest that predicts seizures.
. "$(dirname "$0")/../path.sh"
ictus_step ictus.tasks.prediction.train:train_forest "$@"
