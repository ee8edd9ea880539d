#!/usr/bin/env bash
# Test each corpus's models on every corpus.
. "$(dirname "$0")/../path.sh"
ictus_step ictus.experiment.cross_corpus:cross_corpus "$@"
