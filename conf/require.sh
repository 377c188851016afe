#!/bin/sh
# Make sure that `java` (a JDK 17 or later) or `browsers` (for the report's tests) are there.
# As root with apt they are installed; otherwise the command that would install them is printed.
set -eu

has_java() {
    version=$("${JAVA_HOME:+$JAVA_HOME/bin/}java" -version 2>&1 | sed -n 's/.*version "\([0-9]*\).*/\1/p')
    [ "${version:-0}" -ge 17 ]
}

has_browsers() {
    command -v chromedriver && { command -v firefox-esr || command -v firefox; }
} >/dev/null

patiently() {
    sh "$(dirname "$0")/patiently.sh" "$@" >/dev/null
}

# Debian has no package of Firefox's driver.
if [ "$1" = browsers ] && ! PATH=$PATH:build/geckodriver/bin command -v geckodriver >/dev/null; then
    command -v micromamba >/dev/null &&
        patiently "Installing geckodriver" micromamba create -q -y -p "$PWD/build/geckodriver" -c conda-forge geckodriver ||
        echo "geckodriver is missing, so the tests in Firefox will be skipped. Put it on the PATH, or install micromamba." >&2
fi

"has_$1" && exit 0
case $1 in
    java) what="A JDK 17 or later" packages=openjdk-17-jdk-headless other="brew install openjdk@17" status=1 ;;
    *) what="A browser or its driver" packages="chromium chromium-driver firefox-esr" status=0
        other="brew install --cask google-chrome chromedriver firefox" ;;
esac
if [ "$1" = java ] && [ -n "${JAVA_HOME:-}" ]; then
    echo "JAVA_HOME ($JAVA_HOME) has no JDK 17 or later. Point it at one, or run: unset JAVA_HOME" >&2
    exit 1
fi
if command -v apt-get >/dev/null; then
    if [ "$(id -u)" = 0 ] && apt-get update -qq; then
        # Newer distributions have dropped version 17.
        [ "$1" = browsers ] || apt-cache show "$packages" >/dev/null 2>&1 || packages=default-jdk-headless
        export DEBIAN_FRONTEND=noninteractive
        patiently "Installing $packages" apt-get install -y -qq $packages && "has_$1" && exit 0
    fi
    other="sudo apt-get install $packages"
fi
echo "$what is missing. Install it with: $other" >&2
exit $status
