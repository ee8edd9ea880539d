#!/usr/bin/env bash
# Train a GMM-HMM on LDA and MLLT features.
. "$(dirname "$0")/../path.sh"
ictus_step ictus.systems.lda_mllt:train "$@"
