#!/usr/bin/env bash
# The token of `npm run test:hsm`, and OpenSC, which looks into it.
set -euo pipefail

if command -v softhsm2-util >/dev/null && command -v pkcs11-tool >/dev/null; then exit 0; fi

as_root=(env DEBIAN_FRONTEND=noninteractive)
[ "$(id -u)" -eq 0 ] || as_root=(sudo "${as_root[@]}")
"${as_root[@]}" apt-get update -qq
"${as_root[@]}" apt-get install -y -qq --no-install-recommends softhsm2 opensc
