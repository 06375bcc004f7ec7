#!/bin/sh
# Submit Model B, poll until it ends, and download a table and a figure.
set -eu
url=${BEWLEY_URL:-http://127.0.0.1:8000}

ask() { curl --silent --show-error --fail-with-body -H "Authorization: Bearer ${BEWLEY_KEY:-}" "$@"; }

# The first value of a text field. With jq at hand, use that instead.
field() { grep -o "\"$1\":\"[^\"]*\"" | head -n 1 | cut -d '"' -f 4; }

job=$(ask "$url/v1/jobs" -H 'Content-Type: application/json' \
  -d '{"kind": "aggregate_risk", "model": {"preset": "model-b"}}') || { echo "$job" >&2; exit 1; }
id=$(echo "$job" | field id)

while echo "$job" | field status | grep -Eq 'queued|running'; do
  job=$(ask "$url/v1/jobs/$id?wait=30")
done
[ "$(echo "$job" | field status)" = succeeded ] || { echo "$job" >&2; exit 1; }

ask "$url/v1/jobs/$id/tables/law?format=csv" | tee law.csv
ask "$url/v1/jobs/$id/figures/policy?format=pdf" --output policy.pdf
