#!/usr/bin/env bash
# Train the p-norm hybrid.
. "$(dirname "$0")/../path.sh"
ictus_step ictus.systems.pnorm:train "$@"
