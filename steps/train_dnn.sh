#!/usr/bin/env bash
# Train the DNN hybrid.
. "$(dirname "$0")/../path.sh"
ictus_step ictus.systems.dnn:train "$@"
