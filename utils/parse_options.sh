#!/usr/bin/env bash
# Source this after setting defaults: a leading "--some-name value" then sets $some_name and is
# shifted away. "--config FILE" is sourced first, so that the command line wins over it.

_option_fail() {
  echo "$0: $1" >&2
  exit 1
}

_option_previous=
for _option_word in "$@"; do
  if [ "$_option_previous" = --config ]; then
    [ -r "$_option_word" ] || _option_fail "cannot read --config $_option_word; check the path"
    config=$_option_word
    . "$(dirname -- "$(readlink -f -- "${BASH_SOURCE[0]}")")/plain_text.sh"
    if ! is_plain_text "$config"; then
      eval "$(plain_text "$config")"
    elif [[ $config == */* ]]; then
      . "$config"
    else
      . "./$config" # a bare name would be looked for on PATH
    fi
  fi
  _option_previous=$_option_word
done

while [ $# -gt 0 ]; do
  case $1 in
    --help | -h)
      printf '%b\n' "${help_message:-No help found.}" >&2
      exit 0
      ;;
    --*=*) _option_fail "$1 has an equals sign; write --name value" ;;
    --*) ;;
    *) break ;;
  esac
  _option_name=${1#--}
  _option_name=${_option_name//-/_}
  if ! [[ $_option_name =~ ^[A-Za-z_][A-Za-z0-9_]*$ ]] || [ -z "${!_option_name+set}" ]; then
    _option_fail "invalid option $1"
  fi
  [ $# -ge 2 ] || _option_fail "$1 has no value; write $1 value"
  case ${!_option_name} in
    true | false)
      [ "$2" = true ] || [ "$2" = false ] || _option_fail "$1 takes true or false, not \"$2\""
      ;;
  esac
  printf -v "$_option_name" %s "$2"
  shift 2
done

[ -n "${cmd-unset}" ] || _option_fail "--cmd is empty; give a launcher such as run.pl"
unset -v _option_previous _option_word _option_name
unset -f _option_fail
