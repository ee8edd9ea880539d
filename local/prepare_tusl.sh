#!/usr/bin/env bash
# Prepare the TUH EEG Slowing Corpus.
. "$(dirname "$0")/../path.sh"
ictus_step ictus.corpora.layouts.tuh_unsplit:tusl "$@"
