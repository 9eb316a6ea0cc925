# What the shell checks share: a scratch folder, background processes that end with the check, and installs.
# shellcheck shell=bash
set -euo pipefail

repository=$PWD
scratch=$(mktemp -d)
started=()
mode=${1:-}
passed=0

# A check may replace this.
before_stopping() { :; }

finish() {
    local status=$?
    set +e
    before_stopping
    if ((${#started[@]})); then
        kill "${started[@]}" 2>/dev/null
        wait "${started[@]}"
    fi
    if ((status)); then
        find "$scratch" -name '*.log' -exec tail --verbose --lines=25 {} + >&2
    fi
    rm -rf "$scratch"
    [[ $mode == --install ]] || echo "$(basename "$0"): $passed passed, $((status != 0)) failed"
    exit "$status"
}
trap finish EXIT

# start NAME COMMAND...: runs in the background, with its output in NAME.log.
start() {
    "${@:2}" >"$scratch/$1.log" 2>&1 &
    started+=($!)
}

# expect WHAT COMMAND...
expect() {
    "${@:2}" || { echo "failed: $1" >&2 && exit 1; }
    echo "ok: $1"
    passed=$((passed + 1))
}

# await WHAT COMMAND...: gives the command five minutes to succeed.
await() {
    local deadline=$((SECONDS + 300))
    until "${@:2}" >/dev/null 2>&1; do
        ((SECONDS < deadline)) || { echo "gave up waiting for $1" >&2 && exit 1; }
        sleep 0.2
    done
}

free_port() {
    python3 -c 'import socket; s = socket.socket(); s.bind(("127.0.0.1", 0)); print(s.getsockname()[1])'
}

apt_get() {
    DEBIAN_FRONTEND=noninteractive apt-get install -qq --no-install-recommends \
        --option=Dpkg::Options::=--force-unsafe-io "$@" >/dev/null
}

# Fetches the lists of packages only if those at hand do not serve.
apt_install() {
    if [[ $(dpkg-query --show --showformat='${db:Status-Status}\n' "$@" 2>&1 | sort -u) != installed ]]; then
        apt_get "$@" 2>/dev/null || { apt-get update -qq && apt_get "$@"; }
    fi
}

# Installs into an environment of the check's own, and puts that first on the PATH.
pip_install() {
    local venv
    venv=$repository/target/checks/$(basename "$0")
    python3 -c 'import ensurepip' 2>/dev/null || apt_install python3-venv
    [[ -x $venv/bin/pip ]] || python3 -m venv "$venv"
    "$venv/bin/pip" install --quiet --disable-pip-version-check --no-compile "$@"
    PATH=$venv/bin:$PATH
}

# Follows a check's installs. `CHECK --install` ends here, and so can run before there is a binary.
installed() {
    [[ $mode != --install ]] || exit 0
}

# commands_of PAGE: the lines of its blocks that are marked `sh`.
commands_of() {
    awk '/^```/ { inside = $0 == "```sh"; next } inside' "$1"
}

# json KEY: one value of the object on standard input.
json() {
    python3 -c 'import json, sys; print(json.load(sys.stdin)[sys.argv[1]])' "$1"
}

# answers_match NETWORK FLAGS...: whether `query` gives a test network's known answers.
answers_match() {
    "$HULLWAY" query --batch "$1/queries.csv" "${@:2}" | diff --brief --strip-trailing-cr - "$1/answers.csv"
}
