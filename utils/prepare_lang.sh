#!/usr/bin/env bash
# Make the lang directory: classes, topology and bigram.
. "$(dirname "$0")/../path.sh"
ictus_step ictus.hmm.lang:prepare_lang "$@"
