#!/usr/bin/env bash
# Turn detections into events, before and after postprocessing.
. "$(dirname "$0")/../path.sh"
ictus_step ictus.tasks.seizure.hypotheses:make_hypotheses "$@"
