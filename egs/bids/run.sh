#!/usr/bin/env bash
# Seizure detection on a BIDS data set with SzCORE's events.
here=$(dirname "$0")
exec "$here/../../run.sh" --recipe "$here" "$@"
