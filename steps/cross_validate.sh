#!/usr/bin/env bash
# Cross-validate systems of any task, by patient or by site.
. "$(dirname "$0")/../path.sh"
ictus_step ictus.experiment.cross_validation:cross_validate "$@"
