#!/usr/bin/env bash
# Copy a GMM-HMM or a matrix, as binary or text.
. "$(dirname "$0")/../path.sh"
ictus_step ictus.experiment.kaldi_exchange:copy_model "$@"
