#!/usr/bin/env bash
# Seizure detection on Duke's corpus, or any tree of EDFs with NEDC labels.
here=$(dirname "$0")
exec "$here/../../run.sh" --recipe "$here" "$@"
