#!/bin/sh
# Installs whichever of the named tools are missing, with apt or brew, and says so first.
set -eu

for_apt='' for_brew=''
for tool in "$@"; do
    command -v "$tool" >/dev/null 2>&1 && continue
    case $tool in
        iverilog) for_apt="$for_apt iverilog" for_brew="$for_brew icarus-verilog" ;;
        cc) for_apt="$for_apt gcc libc6-dev" for_brew="$for_brew gcc" ;;
        dot) for_apt="$for_apt graphviz" for_brew="$for_brew graphviz" ;;
        *) for_apt="$for_apt $tool" for_brew="$for_brew $tool" ;;
    esac
done
[ -n "$for_apt" ] || exit 0

sudo=''
[ "$(id -u)" = 0 ] || sudo=sudo
if command -v apt-get >/dev/null 2>&1 && { [ -z "$sudo" ] || command -v sudo >/dev/null 2>&1; }; then
    echo "Installing with apt:$for_apt"
    $sudo apt-get update -qq
    # shellcheck disable=SC2086
    $sudo env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends $for_apt
elif command -v brew >/dev/null 2>&1; then
    echo "Installing with brew:$for_brew"
    for package in $for_brew; do
        # GHDL is a cask, which not every system can install. Without it, only the VHDL tests are skipped.
        brew install "$package" || [ "$package" = ghdl ]
    done
else
    echo "Please install these, and run make again:$for_apt" >&2
    exit 1
fi
