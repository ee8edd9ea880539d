#!/usr/bin/env bash
# Seizure detection on the Siena Scalp EEG Database.
here=$(dirname "$0")
exec "$here/../../run.sh" --recipe "$here" "$@"
