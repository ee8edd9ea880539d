#!/usr/bin/env bash
# Choose a model's postprocessing on dev.
. "$(dirname "$0")/../path.sh"
ictus_step ictus.tasks.seizure.tuning:tune "$@"
