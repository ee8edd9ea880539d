#!/usr/bin/env bash
# Write each lattice's best path.
. "$(dirname "$0")/../path.sh"
ictus_step ictus.decode.lattice_tools:best_path "$@"
