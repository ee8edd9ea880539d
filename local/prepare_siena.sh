#!/usr/bin/env bash
# Prepare the Siena Scalp EEG Database.
. "$(dirname "$0")/../path.sh"
ictus_step ictus.corpora.layouts.siena:main "$@"
