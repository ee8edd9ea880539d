#!/usr/bin/env bash
# Decode a data directory with a model of any task.
. "$(dirname "$0")/../path.sh"
ictus_step ictus.experiment.decode:decode "$@"
