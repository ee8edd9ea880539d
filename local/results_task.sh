#!/usr/bin/env bash
# Score abnormal EEG, seizure type or prediction into RESULTS.md.
. "$(dirname "$0")/../path.sh"
ictus_step ictus.experiment.task_results:results "$@"
