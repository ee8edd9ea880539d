#!/usr/bin/env bash
# Seizure detection on Emory's corpus.
here=$(dirname "$0")
exec "$here/../../run.sh" --recipe "$here" "$@"
