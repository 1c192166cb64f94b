#!/usr/bin/env bash
# Debian's Apache and its OpenID module, a relying party of `npm run test:interop`. No service is installed.
set -euo pipefail

if [ -x /usr/sbin/apache2 ] && [ -f /usr/lib/apache2/modules/mod_auth_openidc.so ]; then
  exit 0
fi

as_root=(env DEBIAN_FRONTEND=noninteractive)
if [ "$(id -u)" -ne 0 ]; then as_root=(sudo "${as_root[@]}"); fi
"${as_root[@]}" apt-get update -q
"${as_root[@]}" apt-get install -q -y --no-install-recommends apache2-bin libapache2-mod-auth-openidc
