#!/usr/bin/env bash
# Score each pass of the event classifier.
. "$(dirname "$0")/../path.sh"
ictus_step ictus.experiment.task_steps:score_events "$@"
