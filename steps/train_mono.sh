#!/usr/bin/env bash
# Train the monophone GMM-HMM from a flat start.
. "$(dirname "$0")/../path.sh"
ictus_step ictus.systems.mono:train "$@"
