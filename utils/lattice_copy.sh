#!/usr/bin/env bash
# Copy lattices, as binary or text.
. "$(dirname "$0")/../path.sh"
ictus_step ictus.recipe.lattice_tools:copy "$@"
