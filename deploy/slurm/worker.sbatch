#!/usr/bin/env bash
#SBATCH --job-name=hullway-worker
# Started by `run`. Keeps one worker pointed at the coordinator, which a requeue may move to another node.
set -uo pipefail
folder=$1 coordinator=$2
HULLWAY_TOKEN=$(<"$folder/token")
scratch=$(mktemp -d)
export HULLWAY_TOKEN HULLWAY_CACHE=${HULLWAY_CACHE:-$scratch}
worker='' address='' crashes=0

# On SIGTERM a worker hands its tasks back.
stop_worker() {
    if [[ $worker ]]; then kill "$worker" 2>/dev/null && wait "$worker"; fi
    worker=''
}
trap 'stop_worker; rm -rf "$scratch"' EXIT
trap 'exit 143' TERM

for ((second = 1; ; second++)); do
    [[ ! -e $folder/outcome ]] || exit 0
    # A cancelled coordinator leaves no outcome. Slurm is asked seldom, as there may be thousands of workers.
    if ((second % 300 == 0)) && jobs=$(squeue --me --noheader --format=%F); then
        grep -qx "$coordinator" <<<"$jobs" || exit 0
    fi
    if [[ $worker ]] && ! kill -0 "$worker" 2>/dev/null; then
        worker=''
        ((++crashes < 5)) || exit 1
    fi
    if latest=$(cat "$folder/address" 2>/dev/null) && [[ ! $worker || $latest != "$address" ]]; then
        stop_worker
        address=$latest
        "$HULLWAY" worker --coordinator "${address%% *}" --tls-ca "${address#* }" --threads "$SLURM_CPUS_PER_TASK" &
        worker=$!
    fi
    sleep 1
done
