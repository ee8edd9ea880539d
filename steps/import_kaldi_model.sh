#!/usr/bin/env bash
# Take in a GMM-HMM that Kaldi trained.
. "$(dirname "$0")/../path.sh"
ictus_step ictus.experiment.kaldi_exchange:import_model "$@"
