#!/usr/bin/env bash
# Run a command in the project's own environment, .venv, which is set up on first use.
# PYTHON names the interpreter to build it with.
set -euo pipefail

if [ $# -eq 0 ]; then
  echo "usage: bash scripts/run.sh COMMAND [ARGUMENTS], such as: tnbound --help" >&2
  exit 2
fi
root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
venv=$root/.venv
python=${PYTHON:-python3}

if ! cmp -s "$root/pyproject.toml" "$venv/installed.toml"; then
  if ! "$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))'; then
    echo "tnbound needs Python 3.11 or later: set PYTHON to one, such as PYTHON=python3.12." >&2
    exit 2
  fi
  echo "Installing tnbound into $venv" >&2
  "$python" -m venv "$venv"
  "$venv/bin/python" -m pip install --quiet --editable "${root}[dev]" >&2
  cp "$root/pyproject.toml" "$venv/installed.toml"
fi
PATH=$venv/bin:$PATH exec "$@"
