#!/usr/bin/env bash
# Train and score a system on dev once for each value of a setting.
. "$(dirname "$0")/../path.sh"
ictus_step ictus.experiment.sweep:sweep "$@"
