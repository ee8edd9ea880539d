#!/usr/bin/env bash
# The same as local/results.sh.
. "$(dirname "$0")/../path.sh"
ictus_step ictus.experiment.results:results "$@"
