#!/usr/bin/env bash
# Prepare any tree of EDFs with NEDC labels, such as DUSZ or EUSZ.
. "$(dirname "$0")/../path.sh"
ictus_step ictus.corpora.layouts.nedc:main "$@"
