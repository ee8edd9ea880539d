#!/usr/bin/env bash
# Train any system by name: steps/train.sh <system> [options] <data> <lang> [<ali>] <exp>
. "$(dirname "$0")/../path.sh"
ictus_exec ictus.cli.train "$@"
