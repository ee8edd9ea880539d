# shellcheck shell=bash
# Sourced by every script and cluster job, and by hand: `. ./path.sh`.
# Lines that your site needs on every node, such as `module load`, go here.
ICTUS_ROOT=$(CDPATH='' cd -- "$(dirname -- "${BASH_SOURCE[0]:-$0}")" >/dev/null && pwd)
export ICTUS_ROOT
export ICTUS_PYTHON=${ICTUS_PYTHON:-$ICTUS_ROOT/.venv/bin/python}
if [[ -d $ICTUS_ROOT/pylib && ${PYTHONPATH:-}: != "$ICTUS_ROOT/pylib:"* ]]; then
  export PYTHONPATH=$ICTUS_ROOT/pylib${PYTHONPATH:+:$PYTHONPATH}
fi
[[ $PATH == "$ICTUS_ROOT/utils:"* ]] || export PATH=$ICTUS_ROOT/utils:$PATH
export LC_ALL=C PYTHONUTF8=1 PYTHONUNBUFFERED=1
# Work is spread over jobs, not threads. A job's --num-threads has set these already.
export OMP_NUM_THREADS=${OMP_NUM_THREADS:-1}
export OPENBLAS_NUM_THREADS=${OPENBLAS_NUM_THREADS:-$OMP_NUM_THREADS}
export MKL_NUM_THREADS=${MKL_NUM_THREADS:-$OMP_NUM_THREADS}

# Become the Python module $1, installing the environment first if there is none.
ictus_exec() {
  [[ -x $ICTUS_PYTHON && ! -e $ICTUS_ROOT/.venv/installing ]] || "$ICTUS_ROOT/utils/setup.sh" || exit
  exec "$ICTUS_PYTHON" -P -m "$@"
}

# Become the step that is the library function $1 (module:function).
ictus_step() {
  local folder
  folder=$(CDPATH='' cd -- "$(dirname -- "$0")" && pwd)
  export ICTUS_STEP=${folder##*/}/${0##*/}
  ictus_exec ictus.cli.step "$@"
}
