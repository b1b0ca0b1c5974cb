# shellcheck shell=bash
# What the install scripts share.

cache=${XDG_CACHE_HOME:-$HOME/.cache}/tablewright

need() {
  command -v "$1" >/dev/null || { echo "$2" >&2; exit 1; }
}

# from_conda FOLDER PROGRAM PACKAGE...
from_conda() {
  [ -x "$cache/$1/bin/$2" ] && return
  need micromamba "Install micromamba, which fetches ${*:3} from conda-forge, then run this again."
  micromamba create -q -y -p "$cache/$1" -c conda-forge "${@:3}"
}
