#!/usr/bin/env bash
# Copy features, alignments or transforms into another form.
. "$(dirname "$0")/../path.sh"
ictus_step ictus.experiment.kaldi_exchange:copy_archive "$@"
