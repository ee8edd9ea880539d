#!/usr/bin/env bash
# Prepare the CHB-MIT Scalp EEG Database.
. "$(dirname "$0")/../path.sh"
ictus_step ictus.corpora.layouts.chbmit:main "$@"
