#!/usr/bin/env bash
# Multiply the costs in lattices.
. "$(dirname "$0")/../path.sh"
ictus_step ictus.decode.lattice_tools:scale "$@"
