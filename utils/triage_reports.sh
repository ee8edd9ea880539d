#!/usr/bin/env bash
# Rank text reports by whether they describe a seizure.
. "$(dirname "$0")/../path.sh"
ictus_step ictus.tasks.triage.rank:rank "$@"
