#!/usr/bin/env bash
# Decode with a model of abnormal EEG, seizure type or prediction.
. "$(dirname "$0")/../path.sh"
ictus_step ictus.tasks.excerpts.decode:decode "$@"
