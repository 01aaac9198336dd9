#!/usr/bin/env bash
# Sourced by scripts that source a user's settings, which an editor on Windows may have saved.

# plain_text FILE: as UTF-8, without a byte-order mark or carriage returns.
plain_text() {
  local from=UTF-8
  case $(od -An -N2 -tx1 <"$1" | tr -d ' ') in
    fffe | feff) from=UTF-16 ;;
    *) iconv -f UTF-8 -t UTF-8 <"$1" >/dev/null 2>&1 || from=${PYHMM_ENCODING:-UTF-8} ;;
  esac
  if [ "$from" = UTF-8 ]; then cat; else iconv -f "${from/#latin-1/latin1}" -t UTF-8; fi <"$1" |
    LC_ALL=C sed $'s/^\xef\xbb\xbf//; s/\r$//' | LC_ALL=C tr '\r' '\n'
}

# is_plain_text FILE: whether it can be sourced as it is, so that errors name it.
is_plain_text() {
  [ ! -f "$1" ] || plain_text "$1" | cmp -s - "$1"
}
