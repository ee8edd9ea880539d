#!/usr/bin/env bash
# Any corpus laid out as DIR/{train,dev,eval}/<patient>/*.edf, with labels beside each file.
here=$(dirname "$0")
exec "$here/../../run.sh" --recipe "$here" "$@"
