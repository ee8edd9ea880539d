#!/usr/bin/env bash
# Align labelled data with a GMM-HMM.
. "$(dirname "$0")/../path.sh"
ictus_step ictus.systems.chain.align:align "$@"
