#!/usr/bin/env bash
# Sum each patient's features for mean and variance normalisation.
. "$(dirname "$0")/../path.sh"
ictus_step ictus.features.extract:compute_cmvn_stats "$@"
