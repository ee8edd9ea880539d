#!/usr/bin/env bash
# Prepare a corpus laid out as {train,dev,eval}/<patient>/*.edf.
. "$(dirname "$0")/../path.sh"
ictus_step ictus.corpora.layouts.custom:main "$@"
