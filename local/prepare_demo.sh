#!/usr/bin/env bash
# Simulate the demo corpus and prepare it.
. "$(dirname "$0")/../path.sh"
ictus_step ictus.corpora.layouts.demo:main "$@"
