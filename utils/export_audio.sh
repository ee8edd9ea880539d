#!/usr/bin/env bash
# Export a data directory as per-channel audio, for stock Kaldi tools.
. "$(dirname "$0")/../path.sh"
ictus_step ictus.features.audio_export:export_audio "$@"
