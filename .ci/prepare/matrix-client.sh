#!/usr/bin/env bash
# matrix-js-sdk and Hydrogen, Matrix clients in `npm run test:interop`. matrix-js-sdk 37.0.0 still runs on Node 20.
set -euo pipefail
cd "$(dirname "$0")/../../test/interop/matrix-client"

npm install --no-package-lock --ignore-scripts --no-audit --no-fund
