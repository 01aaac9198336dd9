#!/usr/bin/env bash
# Sourced by the steps that run several commands, after they set their options' defaults. It parses
# the options, and takes the usage from the comment at the top of the step.

export PYHMM_OWNERS="${PYHMM_OWNERS:-} $$" # if this script is killed, its jobs are cancelled

# shellcheck disable=SC2034  # parse_options.sh reads them
config='' help_message=$(sed -n '1d; /^#/!q; s/^# \{0,1\}//p' "$0")
help_message+=$'\n  --encoding NAME    of the text files that are not UTF-8, such as cp1252'
encoding=${PYHMM_ENCODING:-}
export PYHMM_ENCODING
for ((_word = 1; _word < $#; _word++)); do # --config is read before the other options
  [ "${!_word}" != --encoding ] || PYHMM_ENCODING=${*:_word+1:1}
done
. "$(dirname -- "${BASH_SOURCE[0]}")/parse_options.sh"
PYHMM_ENCODING=$encoding
. "$(dirname -- "${BASH_SOURCE[0]}")/lock.sh"

usage() {
  echo "$help_message" >&2
  exit 2
}

# move_into DIR FILE: an earlier FILE there that differs may have been edited, so it is kept.
move_into() {
  local name=${2##*/} number=1
  if [ -e "$1/$name" ] && ! cmp -s "$2" "$1/$name"; then
    while [ -e "$1/.backup/$name.$number" ]; do ((++number)); done
    mkdir -p "$1/.backup"
    mv "$1/$name" "$1/.backup/$name.$number"
  fi
  mv "$2" "$1"
}

# split_options NAME ARRAY: the words of the option NAME, unquoted as the shell would, running none.
split_options() {
  local words
  words=$(xargs -r printf '%s\n' <<<"${!1}" 2>/dev/null) ||
    { echo "$0: --${1//_/-} has a quote that is not closed; close it" >&2 && exit 1; }
  mapfile -t "$2" < <(printf '%s' "$words")
}
