# Sourced by the scripts beside it. What they download is kept in $CACHE, which can be removed at any time.
CHECKOUT=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd)
CACHE=${RICHNESS_CACHE:-${XDG_CACHE_HOME:-$HOME/.cache}/richness}
PYTHON=${PYTHON:-/usr/bin/python3}
NEED=$CHECKOUT/scripts/need-packages
mkdir -p "$CACHE"

declare -A TARGETS=(
    [windows-x86_64]=x86_64-pc-windows-gnu
    [macos-x86_64]=x86_64-apple-darwin
    [macos-aarch64]=aarch64-apple-darwin
    [linux-x86_64]=x86_64-unknown-linux-gnu.2.28
    [linux-aarch64]=aarch64-unknown-linux-gnu.2.28
)
