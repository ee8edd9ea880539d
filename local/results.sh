#!/usr/bin/env bash
# Gather the scores into RESULTS.md and report.html.
. "$(dirname "$0")/../path.sh"
ictus_step ictus.experiment.results:results "$@"
