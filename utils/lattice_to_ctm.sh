#!/usr/bin/env bash
# Write lattices' events as CTM.
. "$(dirname "$0")/../path.sh"
ictus_step ictus.decode.lattice_tools:to_ctm "$@"
