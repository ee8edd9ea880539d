#!/usr/bin/env bash
# Copy lattices, as binary or text.
. "$(dirname "$0")/../path.sh"
ictus_step ictus.decode.lattice_tools:copy "$@"
