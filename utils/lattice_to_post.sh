#!/usr/bin/env bash
# Write each frame's posteriors.
. "$(dirname "$0")/../path.sh"
ictus_step ictus.decode.lattice_tools:to_post "$@"
