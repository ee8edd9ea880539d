#!/usr/bin/env bash
# Train and score the event classifier, leaving one patient out.
. "$(dirname "$0")/../path.sh"
ictus_step ictus.experiment.task_steps:cross_validate_events "$@"
