#!/usr/bin/env bash
# Train a GMM-HMM with fMLLR for each patient.
. "$(dirname "$0")/../path.sh"
ictus_step ictus.systems.sat:train "$@"
