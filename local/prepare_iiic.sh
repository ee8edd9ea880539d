#!/usr/bin/env bash
# Prepare clips that are named after the pattern in their middle.
. "$(dirname "$0")/../path.sh"
ictus_step ictus.corpora.layouts.iiic:main "$@"
