#!/usr/bin/env bash
# Simulate a corpus for abnormal EEG, seizure type or prediction.
. "$(dirname "$0")/../path.sh"
ictus_step ictus.corpora.simulate.task_corpora:main "$@"
