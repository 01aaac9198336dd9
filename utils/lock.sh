#!/usr/bin/env bash
# Sourced by scripts that run several commands, so that two runs do not write one directory.

# lock_directory DIR: until this script and its children end.
lock_directory() {
  local held
  mkdir -p -- "$1"
  exec {held}>>"$1/.lock"
  pyhmm --as "$0" lock "$1" <&"$held" || exit
  PYHMM_LOCKS+=$'\n'$(CDPATH='' cd -- "$1" && pwd -P)
  export PYHMM_LOCKS
}
