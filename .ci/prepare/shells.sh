#!/usr/bin/env bash
# The shells whose completion `npm run test:package` tries.
set -euo pipefail

if command -v zsh >/dev/null && command -v fish >/dev/null; then exit 0; fi

as_root=(env DEBIAN_FRONTEND=noninteractive)
[ "$(id -u)" -eq 0 ] || as_root=(sudo "${as_root[@]}")
"${as_root[@]}" apt-get update -qq
"${as_root[@]}" apt-get install -y -qq --no-install-recommends zsh fish
