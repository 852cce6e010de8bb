#!/bin/bash
# Runs gene-icp on the head of a Ray cluster, from a machine outside it. See docs/cluster.md.
#
#   jobs/ray_job.sh http://127.0.0.1:8265 /data/runs/demo demo

set -eu

# A relative folder would depend on where the head was started, and a rerun might not find it.
if (($# < 3)) || [[ $1 != http://* && $1 != https://* ]] || [[ $2 != /* ]]; then
    echo "usage: $0 http://HEAD:8265 /RUN/FOLDER/ON/THE/HEAD ARGUMENTS-OF-GENE-ICP-RUN..." >&2
    exit 2
fi

exec ray job submit --address "$1" -- gene-icp run --address auto --out "$2" "${@:3}"
