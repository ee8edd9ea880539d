#!/usr/bin/env bash
# Train the seizure-type network on waveforms.
. "$(dirname "$0")/../path.sh"
ictus_step ictus.tasks.seizure_type.train:train_waveform "$@"
