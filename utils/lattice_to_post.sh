#!/usr/bin/env bash
# Write each frame's posteriors.
. "$(dirname "$0")/../path.sh"
ictus_step ictus.recipe.lattice_tools:to_post "$@"
