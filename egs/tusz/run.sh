#!/usr/bin/env bash
# Seizure detection on the TUH EEG Seizure Corpus, v1.x or v2.x.
here=$(dirname "$0")
exec "$here/../../run.sh" --recipe "$here" "$@"
