#!/bin/sh
# Runs the verifier on the reduced query. With the argument `nearest`, on the nearest query that it gets right.
cd "$(dirname "$0")" || exit 2
net="$PWD/reduced.onnx" prop="$PWD/reduced.vnnlib"
seen='planted says UNSAT, but a counterexample exists'
if [ "$1" = nearest ]; then net="$PWD/nearest/net.onnx" prop="$PWD/nearest/prop.vnnlib" seen=; fi
scratch=$(mktemp -d) || exit 2
trap 'rm -rf "$scratch"' EXIT
result="$scratch/result.txt"
[ -z "$seen" ] || printf 'When this was saved: %s\n\n' "$seen" >&2
delbugv check "$net" "$prop" --verifier planted:swapped-pads </dev/null
status=$?
[ ! -f "$result" ] || cat "$result"
exit $status
