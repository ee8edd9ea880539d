#!/usr/bin/env bash
# The same as steps/decode.sh.
. "$(dirname "$0")/../path.sh"
ictus_step ictus.experiment.decode:decode "$@"
