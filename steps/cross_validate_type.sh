#!/usr/bin/env bash
# Cross-validate a seizure-type network, patient-wise.
. "$(dirname "$0")/../path.sh"
ictus_step ictus.experiment.task_steps:cross_validate_type "$@"
