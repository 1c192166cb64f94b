#!/usr/bin/env bash
# The checker and the witness with which `npm run test:interop` tries the transparency log. Needs Go 1.24 or later.
set -euo pipefail
cd "$(dirname "$0")/../../test/interop/tlog-checker"

missing=()
command -v go >/dev/null || missing+=(golang-go)
command -v ssh-agent >/dev/null || missing+=(openssh-client)
if [ ${#missing[@]} -gt 0 ]; then
  sudo=()
  [ "$(id -u)" = 0 ] || sudo=(sudo)
  "${sudo[@]}" apt-get update -qq
  "${sudo[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq "${missing[@]}"
fi

GOBIN="$PWD/bin" go install . tool
