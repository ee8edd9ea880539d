#!/usr/bin/env bash
# Train the GMM-HMM that tells normal from abnormal recordings.
. "$(dirname "$0")/../path.sh"
ictus_step ictus.tasks.abnormal.train:train_hmm "$@"
