#!/usr/bin/env bash
# Draws the three topologies into this folder. Needs Debian's libfst-tools and graphviz.
set -euo pipefail
cd "$(dirname "$0")"

linear() {
  printf 'a cat\na cap\n' | estimate -q -n 2 -m witten-bell | arpa2fst \
    | compose-lexicon <(printf 'cat K AE T\ncap K AE P\na AH\n')
}
draw() { fstdraw --portrait --precision=2 --fontsize=11 | sed 's/:<eps>//' | dot -Tsvg > "$1.svg"; }

linear | draw linear
linear | optimize-net -q --topology tree | draw tree
linear | optimize-net -q | draw reduced
