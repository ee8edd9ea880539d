#!/usr/bin/env bash
# Draw the pictures of a trained network.
. "$(dirname "$0")/../path.sh"
ictus_step ictus.experiment.pictures:draw "$@"
