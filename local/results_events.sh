#!/usr/bin/env bash
# Gather an event recipe's scores into RESULTS.md.
. "$(dirname "$0")/../path.sh"
ictus_step ictus.experiment.event_results:results "$@"
