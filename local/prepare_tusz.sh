#!/usr/bin/env bash
# Prepare the TUH EEG Seizure Corpus, v1.x or v2.x.
. "$(dirname "$0")/../path.sh"
ictus_step ictus.corpora.layouts.tusz:main "$@"
