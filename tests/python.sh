#!/usr/bin/env bash
# Builds the Python package, installs it in a fresh environment outside the checkout, and runs its tests there.
#
#     tests/python.sh [FOLDER]      Keeps the environment in FOLDER, which must not exist yet.
set -euo pipefail

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd -P)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
environment=${1:-$scratch/environment}
[[ $environment == /* ]] || environment=$PWD/$environment
[ ! -e "$environment" ] || { echo "python.sh: $environment exists already; name a new folder" >&2 && exit 2; }

python3 -m venv "$environment"
"$environment/bin/pip" install --quiet "$root/python" --requirement "$root/python/tests/requirements.txt"
cd "$scratch"
"$environment/bin/python" -B -m pytest --quiet -p no:cacheprovider "$root/python/tests"
