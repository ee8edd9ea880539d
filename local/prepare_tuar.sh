#!/usr/bin/env bash
# Prepare the TUH EEG Artifact Corpus.
. "$(dirname "$0")/../path.sh"
ictus_step ictus.corpora.layouts.tuh_unsplit:tuar "$@"
