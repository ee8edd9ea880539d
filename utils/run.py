#!/usr/bin/env python3
"""Run jobs on this machine, with the command line of Kaldi's run.pl. See --help."""

import os
import sys
from pathlib import Path

script = '. "$0/../path.sh" && ictus_exec ictus.cli.jobs run "$@"'
os.execvp("bash", ["bash", "-c", script, str(Path(__file__).resolve().parent), *sys.argv[1:]])
