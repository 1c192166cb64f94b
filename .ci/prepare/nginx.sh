#!/usr/bin/env bash
# nginx, which checks client certificates against the CRL in `npm run test:interop`.
set -euo pipefail

if [ -x /usr/sbin/nginx ]; then exit 0; fi

as_root=(env DEBIAN_FRONTEND=noninteractive)
[ "$(id -u)" -eq 0 ] || as_root=(sudo "${as_root[@]}")
"${as_root[@]}" apt-get update -qq
"${as_root[@]}" apt-get install -y -qq --no-install-recommends nginx-light
