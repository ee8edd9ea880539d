#!/usr/bin/env bash
# Train the event classifier's second and third passes.
. "$(dirname "$0")/../path.sh"
ictus_step ictus.tasks.events.train:train_later_passes "$@"
