#!/usr/bin/env bash
# Prepare the TUH EEG Events Corpus.
. "$(dirname "$0")/../path.sh"
ictus_step ictus.corpora.layouts.tuev:main "$@"
