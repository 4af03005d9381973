#!/bin/sh
# Install a command with the system's package manager, unless it is already there.
# Usage: install.sh COMMAND APT_PACKAGES DNF_PACKAGES BREW_PACKAGES
set -eu

has() { command -v "$1" >/dev/null 2>&1; }
say_and_run() { echo "+ $*"; "$@"; }

has "$1" && exit 0
echo "$1 is missing, so it will be installed now."
sudo=
if [ "$(id -u)" -ne 0 ] && has sudo; then sudo=sudo; fi

# The lists of packages are split into words on purpose.
if has apt-get; then
    say_and_run $sudo apt-get update -qq
    say_and_run $sudo env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq $2
elif has dnf; then
    say_and_run $sudo dnf install -y $3
elif has brew; then
    say_and_run brew install $4
else
    echo "There is no apt-get, dnf or brew here. Please install $1 yourself, and try again." >&2
    exit 1
fi
