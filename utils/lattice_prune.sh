#!/usr/bin/env bash
# Prune lattices to a narrower beam.
. "$(dirname "$0")/../path.sh"
ictus_step ictus.decode.lattice_tools:prune "$@"
