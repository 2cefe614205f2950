#!/usr/bin/env bash
# Runs the Hadoop commands of the README and the tutorial on the Docker cluster, which must be up and
# stays up. `cargo test` runs the other commands of the manual.
#
#     tests/manual.sh [CASE...]
set -euo pipefail
# shellcheck source=scripts/cluster-harness.sh
. "$(dirname "${BASH_SOURCE[0]}")/../scripts/cluster-harness.sh"

# run_page PAGE: runs the `sh` blocks of the page, except the commands that build, start or stop something.
run_page() {
    awk '/^```/ { in_block = ($0 == "```sh"); next }
        in_block && !/^(cargo |scripts\/cluster\.sh (up|down))/' "$root/$1" >commands
    (cd "$root" && bash -e "$scratch/commands") </dev/null >out 2>log || die "a command of $1 failed"
}

the_readme() {
    run_page README.md
    mentions out $'shop\t0.30312' $'sorting\t0.3577'
}

the_tutorial() {
    run_page docs/tutorial.md
    mentions out $'cart\t0.3427'
}

enter_scratch
[ $# -gt 0 ] || set -- the_readme the_tutorial
run_cases "$@"
