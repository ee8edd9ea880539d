#!/usr/bin/env bash
# Decode a data directory with any seizure detector.
. "$(dirname "$0")/../path.sh"
ictus_step ictus.experiment.decode:decode "$@"
