# What the checks of other clients share.
# shellcheck shell=bash
source .ci/lib.sh
export HULLWAY_STORE=$scratch/store HULLWAY_CACHE=$scratch/cache HULLWAY_LOG_LEVEL=warn
export NO_PROXY=127.0.0.1 no_proxy=127.0.0.1

# Installs into a folder of the check's own.
npm_install() {
    command -v npm >/dev/null || apt_install nodejs npm
    modules=$repository/target/checks/$(basename "$0")
    mkdir -p "$modules"
    npm install --prefix "$modules" --silent --ignore-scripts --no-audit --no-fund "$@"
}

# run_node SCRIPT ARGUMENTS...: runs a script of this folder beside what npm installed.
run_node() {
    cp ".ci/clients/$1" "$modules/"
    node "$modules/$1" "${@:2}"
}

# serve [FLAGS...]: starts a server on the store, and sets `grpc` and `http` to its URLs.
serve() {
    local name=serve-${#started[@]}
    start "$name" "$HULLWAY" serve --listen 127.0.0.1:0 --http 127.0.0.1:0 "$@"
    await "the server" grep -q 'http listening' "$scratch/$name.log"
    grpc=$(sed -n 's/^grpc listening on //p' "$scratch/$name.log")
    http=$(sed -n 's/^http listening on //p' "$scratch/$name.log")
}

# The same with live data for Milan on 2014-10-20.
serve_live() {
    local milan=$HULLWAY_TEST_DATA/data/milan
    python3 -B .ci/clients/live_data.py "$milan" "$scratch/live"
    serve --gtfs-rt "$scratch/live/delays.pb" --gbfs-live "$scratch/live/bikemi" --live-max-age 86400 --timeout 120 \
        --cars "$milan/cars-car2go-2020-01-23.csv" --car-area benches/milan-area.geojson
    await "the live data" bash -c "curl -s $http/live | grep -o '\"used\":[1-9]' | wc -l | grep -qx 3"
}
