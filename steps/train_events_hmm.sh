#!/usr/bin/env bash
# Train the event classifier's first pass, and perhaps self-train it.
. "$(dirname "$0")/../path.sh"
ictus_step ictus.tasks.events.train:train_first_pass "$@"
