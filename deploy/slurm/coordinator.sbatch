#!/usr/bin/env bash
#SBATCH --job-name=hullway-coordinator
#SBATCH --cpus-per-task=1
# Started by `run`. Coordinates one build, and resumes it from the store after a requeue.
set -euo pipefail
folder=$1
shift
attempt=$folder/attempt-${SLURM_RESTART_COUNT:-0}
HULLWAY_TOKEN=$(<"$folder/token")
export HULLWAY_TOKEN

put() {
    echo "$2" >"$folder/$1.new" && mv "$folder/$1.new" "$folder/$1"
}

# Workers come to the address that Slurm has for this node. A name may mean loopback on the node itself.
host=$(scontrol show node "$SLURMD_NODENAME" | sed -n 's/.*NodeAddr=\([^ ]*\).*/\1/p')
if [[ $host =~ ^[0-9.]+$ ]]; then listen=$host subject=IP:$host; else listen=0.0.0.0 subject=DNS:$host; fi
openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 365 -subj /CN=hullway \
    -addext "subjectAltName=$subject" -addext basicConstraints=critical,CA:FALSE \
    -keyout "$attempt.key" -out "$attempt.crt"

: >"$attempt.out"
"$HULLWAY" coordinator --listen "$listen:0" --tls-cert "$attempt.crt" --tls-key "$attempt.key" >"$attempt.out" &
server=$!
trap 'kill "$server" 2>/dev/null && wait "$server"' EXIT
# Slurm's SIGTERM may mean a requeue, so it leaves no outcome.
trap 'exit 143' TERM
until port=$(sed -n 's/^grpc listening on .*://p' "$attempt.out") && [[ $port ]]; do
    kill -0 "$server"
    sleep 0.1
done
export HULLWAY_COORDINATOR=https://$host:$port HULLWAY_TLS_CA=$attempt.crt
put address "$HULLWAY_COORDINATOR $HULLWAY_TLS_CA"

build() {
    if [[ ! -e $folder/job ]]; then
        job=$("$HULLWAY" submit "$@") || return
        put job "$job"
    fi
    "$HULLWAY" status "$(<"$folder/job")" --wait
}

build "$@" >>"$folder/build.log" 2>&1 &
client=$!
while kill -0 "$client" 2>/dev/null; do
    if ! kill -0 "$server" 2>/dev/null; then
        echo "error: the coordinator has died; continue with: scontrol requeue $SLURM_JOB_ID" >&2
        exit 1
    fi
    sleep 1
done
outcome=0
wait "$client" || outcome=$?
put outcome "$outcome"
scancel --quiet "$(<"$folder/array")"
exit "$outcome"
