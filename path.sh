# shellcheck shell=bash
# Sourced by every script, and by hand: `. ./path.sh`.
ICTUS_ROOT=$(cd "$(dirname "${BASH_SOURCE[0]}")" && pwd)
export ICTUS_ROOT
export ICTUS_PYTHON=${ICTUS_PYTHON:-$ICTUS_ROOT/.venv/bin/python}
export PYTHONPATH=$ICTUS_ROOT/pylib
export PATH=$ICTUS_ROOT/utils:$PATH
export LC_ALL=C PYTHONUTF8=1 PYTHONUNBUFFERED=1
export OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 MKL_NUM_THREADS=1

# Become the step that is the library function $1 (module:function).
ictus_step() {
  ICTUS_STEP=${0#"$ICTUS_ROOT"/} exec "$ICTUS_PYTHON" -m ictus.cli.step "$@"
}
