#!/usr/bin/env bash
# Prepare a BIDS data set with SzCORE's events.
. "$(dirname "$0")/../path.sh"
ictus_step ictus.corpora.layouts.bids:main "$@"
