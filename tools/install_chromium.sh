#!/usr/bin/env bash
# The report's test needs a browser. Install Debian's where that takes no password.
set -euo pipefail

if command -v chromium >/dev/null; then
    exit 0
fi
if [ "$(id -u)" = 0 ] && command -v apt-get >/dev/null && apt-get update -qq &&
    DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends chromium; then
    exit 0
fi
echo "There is no chromium on PATH, so the report's browser test cannot run." >&2
