#!/usr/bin/env bash
# Prepare a corpus by the name of its layout: local/prepare.sh <layout> [options] <corpus> <data>
. "$(dirname "$0")/../path.sh"
own=$ICTUS_ROOT/local/prepare_${1:-}.sh
[[ ! -x $own ]] || exec "$own" "${@:2}"
ictus_exec ictus.cli.prepare "$@"
