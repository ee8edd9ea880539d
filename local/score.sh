#!/usr/bin/env bash
# Score one decode directory with every metric.
. "$(dirname "$0")/../path.sh"
ictus_step ictus.tasks.seizure.score:score_decode "$@"
