#!/usr/bin/env bash
# Simulate a corpus in the layout of TUEV, TUSL or TUAR.
. "$(dirname "$0")/../path.sh"
ictus_step ictus.corpora.simulate.event_corpora:main "$@"
