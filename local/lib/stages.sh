# shellcheck shell=bash disable=SC2034,SC2154  # variables are shared with run.sh
# The machinery of run.sh, which sources it: options, the work folder, and running the stages.
. "$root/local/lib/environment.sh"
. "$root/utils/lock.sh"
. "$root/utils/plain_text.sh"

stage_names=() stage_products=() stage_summaries=()
path_header="# Written by run.sh, again at every run."

declare_stage() {
  stage_names+=("$1") stage_products+=("$2") stage_summaries+=("$3")
}

show_help() {
  sed -n '1d; /^#/!q; s/^# \{0,1\}//p' "$root/run.sh"
  printf '\nstages:\n'
  for i in "${!stage_names[@]}"; do
    printf '%3d  %-12s%s\n' $((i + 1)) "${stage_names[i]}" "${stage_summaries[i]}"
  done
}

# Of a stage that is given by its number or its name.
stage_number() {
  local i
  if [[ $1 =~ ^[0-9]{1,6}$ ]]; then
    echo $((10#$1))
    return
  fi
  for i in "${!stage_names[@]}"; do
    if [ "${stage_names[i]}" = "$1" ]; then
      echo $((i + 1))
      return
    fi
  done
  die "no stage \"$1\"; give a number, or one of: ${stage_names[*]}"
}

parse_arguments() {
  local name value
  corpus='' corpus_dir='' noise_dir='' lm_dir='' data='' work=''
  features='' methods=all overwrite=()
  stage=1 stop_stage=${#stage_names[@]}
  nj=$(getconf _NPROCESSORS_ONLN)
  ((nj <= 8)) || nj=8
  while (($#)); do
    case $1 in
      -h | --help) show_help && exit ;;
      --overwrite) overwrite=(--overwrite) && shift && continue ;;
      --*=*) name=${1%%=*} value=${1#*=} && shift ;;
      *) name=$1 value=$2 && shift && { shift || true; } ;;
    esac
    case ${name//_/-} in
      --corpus | --features | --methods) ;;
      --encoding) export PYHMM_ENCODING=$value ;;
      --corpus-dir | --noise-dir | --lm-dir | --data | --work) value=${value:+$(absolute "$value")} ;;
      --stage | --stop-stage) [ -z "$value" ] || value=$(stage_number "$value") || exit ;;
      --nj)
        [[ $value =~ ^[0-9]{1,6}$ ]] || die "$name needs a whole number, not \"$value\""
        value=$((10#$value))
        ;;
      *) die "unknown option $name; see $0 --help" ;;
    esac
    [ -n "$value" ] || die "$name needs a value; see $0 --help"
    name=${name#--}
    printf -v "${name//-/_}" %s "$value"
  done
  ((stage > 0)) || stage=1
  ((nj > 0)) || die "--nj must be at least 1"
  ((stage <= ${#stage_names[@]})) || die "there is no stage $stage; $0 --help lists them"
  ((stage <= stop_stage)) ||
    die "--stop-stage $stop_stage comes before stage $stage (${stage_names[stage - 1]}); raise it"
  choose_corpus
  choose_features
  choose_methods
}

choose_methods() {
  local name asked=" ${methods//,/ } " known=(scenes sss fdsss duration mixture)
  for name in $asked; do
    [[ " all none ${known[*]} " == *" $name "* ]] ||
      die "no method \"$name\"; choose among ${known[*]}, or all or none"
  done
  methods=''
  for name in "${known[@]}"; do
    [[ $asked != *" $name "* && $asked != *" all "* ]] || methods+=" $name"
  done
}

is_chosen() {
  [[ "$methods " == *" $1 "* ]]
}

choose_features() {
  local held=kaldi i
  [ ! -f "$work/conf/features" ] || held=$(<"$work/conf/features")
  features=${features:-$held}
  case $features in
    kaldi | htk-mfcc | htk-plp) ;;
    *) die "no features \"$features\"; choose kaldi, htk-mfcc or htk-plp" ;;
  esac
  for ((i = 0; i < stage - 1; i++)); do
    [[ ${stage_names[i]} != features || $features == "$held" ]] ||
      die "$work does not hold $features features; run with --stage $((i + 1))"
  done
}

choose_corpus() {
  local held='' real='an4, an4-noisy, an4-mixed, libri, ocean, prompts or ru'
  case $corpus in
    '' | demo | an4 | an4-noisy | an4-mixed | libri | ocean | prompts | ru) ;;
    *) die "no corpus \"$corpus\"; choose demo, $real, or use --data" ;;
  esac
  if [ -n "$data" ]; then
    [ -z "$corpus$corpus_dir" ] || die "--data replaces --corpus and --corpus-dir; give only it"
    corpus=own corpus_dir=$data work=${work:-$root/work/own-$(basename -- "$data")}
  fi
  work=${work:-$root/work/${corpus:-demo}}
  [ ! -f "$work/conf/corpus" ] || held=$(<"$work/conf/corpus")
  ((stage == 1)) || corpus=${corpus:-$held}
  corpus=${corpus:-demo}
  [ "${held:-$corpus}" = "$corpus" ] ||
    die "$work holds the corpus \"$held\", not \"$corpus\"; choose another --work"
  [[ $corpus != demo || -z $corpus_dir ]] || die "--corpus-dir needs --corpus $real"
  [[ $corpus == an4-* || -z $noise_dir ]] || die "--noise-dir needs --corpus an4-noisy or an4-mixed"
  [[ $corpus == libri || -z $lm_dir ]] || die "--lm-dir needs --corpus libri"
  source_options=(${corpus_dir:+--corpus-dir "$corpus_dir"} ${noise_dir:+--noise-dir "$noise_dir"})
  source_options+=(${lm_dir:+--lm-dir "$lm_dir"})
}

require_earlier_stages() {
  for ((i = 0; i < stage - 1; i++)); do
    [ -e "$work/${stage_products[i]}" ] || die "$work/${stage_products[i]} is missing, as stage" \
      "$((i + 1)) (${stage_names[i]}) has not finished; run with --stage $((i + 1))"
    [ -z "${stage_products[i]}" ] || is_up_to_date "${stage_names[i]}" ||
      die "stage $((i + 1)) (${stage_names[i]}) has not finished since its inputs changed;" \
        "run with --stage $((i + 1))"
  done
}

# A checksum of the files that a stage reads and that users edit.
inputs_of() (
  cd "$work" || exit
  case $1 in
    lang) set -- data/local/dict/* data/local/lm.arpa ;;
    features) set -- data/{train,dev,test}/{wav.scp,segments,utt2spk} conf/{mfcc,htk-*}.conf ;;
    monophones) set -- data/train/text ;;
    *) set -- ;;
  esac
  { cat -- "$@" </dev/null 2>/dev/null || true; } | cksum
)

is_up_to_date() {
  local record=$work/conf/inputs/$1
  [[ ! -e $work/conf/outdated/$1 && (! -e $record || $(<"$record") == "$(inputs_of "$1")") ]]
}

record_stage() {
  mkdir -p conf/inputs
  inputs_of "$1" >"conf/inputs/$1"
  echo "$corpus" >conf/corpus
  rm -f "conf/outdated/$1"
}

# What this stage made before no longer counts. Nor does what came of it, if later stages need it.
outdate_later_stages() {
  local name count=${#stage_names[@]}
  [ -n "${stage_products[stage - 1]}" ] || count=1
  mkdir -p conf/outdated
  for name in "${stage_names[@]:stage-1:count}"; do touch "conf/outdated/$name"; done
}

# Make the work folder a Kaldi recipe folder, in which each script can be run by hand.
enter_work_folder() {
  local name cure="is not run.sh's to replace; choose another --work"
  mkdir -p "$work/conf"
  cd "$work" || exit
  for name in steps utils local; do
    [[ -L $name || ! -e $name ]] || die "$work/$name $cure"
  done
  for name in RESULTS report.html; do
    [[ -e path.sh || ! -e $name ]] || die "$work/$name $cure"
  done
  [[ ! -e path.sh || $(head -n 1 path.sh) == "$path_header" ]] || die "$work/path.sh $cure"
  # Before anything is rewritten: the scripts of a run that is under way read these files.
  PYHMM_ENV=$environment
  . "$root/path.sh"
  lock_directory "$work"
  for name in steps utils local; do
    ln -sfn "$root/$name" "$name"
  done
  [[ -f cmd.sh && ! -L cmd.sh ]] || ln -sfn "$root/cmd.sh" cmd.sh
  printf '%s\nPYHMM_ENV=%q\n. %q\n' "$path_header" "$environment" "$root/path.sh" >path.sh
}

load_settings() {
  local file
  for file in ./cmd.sh "$root/conf/default.conf" "$root/conf/$corpus.conf" ./conf/recipe.conf; do
    [ -f "$file" ] || continue
    if is_plain_text "$file"; then . "$file"; else eval "$(plain_text "$file")"; fi
  done
}

report_failure() {
  (($? == 0)) || echo "$0: stage $stage (${stage_names[stage - 1]}) did not finish;" \
    "add --stage $stage to resume there" >&2
}

run_stages() {
  require_earlier_stages
  case $stage:$corpus in
    1:demo | 1:prompts) ensure_environment "$corpus" ;;
    *) ensure_environment ;;
  esac
  enter_work_folder
  echo "== Working in $work"
  export PYHMM_OWNERS="${PYHMM_OWNERS:-} $$" # if this script is killed, its jobs are cancelled
  trap report_failure EXIT
  for (( ; stage <= stop_stage && stage <= ${#stage_names[@]}; stage++)); do
    printf '== [%d:%02d] Stage %d of %d, %s: %s\n' $((SECONDS / 60)) $((SECONDS % 60)) \
      "$stage" "${#stage_names[@]}" "${stage_names[stage - 1]}" "${stage_summaries[stage - 1]}"
    load_settings
    outdate_later_stages
    "stage_${stage_names[stage - 1]}"
    record_stage "${stage_names[stage - 1]}"
  done
  trap - EXIT
}
