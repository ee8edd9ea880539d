#!/usr/bin/env bash
# Prepare recordings without labels, for self-training.
. "$(dirname "$0")/../path.sh"
ictus_step ictus.corpora.layouts.unlabelled:main "$@"
