#!/usr/bin/env bash
# Cut a data directory down to its seizures.
. "$(dirname "$0")/../path.sh"
ictus_step ictus.tasks.seizure_type.seizures:keep_seizures "$@"
