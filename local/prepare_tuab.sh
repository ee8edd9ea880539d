#!/usr/bin/env bash
# Prepare the TUH Abnormal EEG Corpus.
. "$(dirname "$0")/../path.sh"
ictus_step ictus.corpora.layouts.tuab:main "$@"
