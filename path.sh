# shellcheck shell=bash
# Source this to put pyhmm and utils/ on PATH. Every script does, when run from this folder.
PYHMM_ROOT=$(CDPATH='' cd -- "$(dirname -- "${BASH_SOURCE[0]}")" && pwd)
export PATH=${PYHMM_ENV:-$PYHMM_ROOT/.venv}/bin:$PYHMM_ROOT/utils:$PATH
export LC_ALL=C # Kaldi's tables are sorted bytewise
