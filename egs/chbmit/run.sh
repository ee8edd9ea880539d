#!/usr/bin/env bash
# Seizure detection on the CHB-MIT Scalp EEG Database.
here=$(dirname "$0")
exec "$here/../../run.sh" --recipe "$here" "$@"
