#!/usr/bin/env bash
# Multiply the costs in lattices.
. "$(dirname "$0")/../path.sh"
ictus_step ictus.recipe.lattice_tools:scale "$@"
