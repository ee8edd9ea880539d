#!/usr/bin/env bash
# The demo: five systems on simulated EEG, at sizes that take a few minutes.
here=$(dirname "$0")
exec "$here/../../run.sh" --recipe "$here" "$@"
