#!/usr/bin/env bash
# Run the tests, installing what they need into .venv first. Arguments go to pytest.
set -euo pipefail
root=$(CDPATH='' cd -- "$(dirname -- "$0")" && pwd)
# shellcheck source=local/lib/environment.sh
. "$root/local/lib/environment.sh"
ensure_environment dev
cd "$root"
# shellcheck disable=SC2154
PATH=$environment/bin:$PATH exec python -m pytest -n auto --maxprocesses 4 --dist loadfile "$@"
