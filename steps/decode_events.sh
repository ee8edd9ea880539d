#!/usr/bin/env bash
# Decode a data directory to time-aligned events.
. "$(dirname "$0")/../path.sh"
ictus_step ictus.tasks.events.decode:decode "$@"
