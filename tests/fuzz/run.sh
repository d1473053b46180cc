#!/bin/sh
# Usage: tests/fuzz/run.sh FOLDER SECONDS
# Fuzzes the file reader under sanitizers, starting from the files of the tests.
# The corpus and any finding stay in FOLDER.
# A finding belongs in tests/support/matrix_files.py once it is fixed.
set -eu

folder=$1
root=$(dirname "$0")/../..
reader=$root/src/apps/reader

mkdir -p "$folder/corpus"
PYTHONPATH=$root/tests python3 -m support.matrix_files "$folder/corpus"
clang -std=c11 -g -O1 -fsanitize=fuzzer,address,undefined -fno-sanitize-recover=all \
  -I"$root/src" -o "$folder/fuzz_reader" \
  "$root/tests/fuzz/fuzz_reader.c" "$reader"/*.c -lz -lm

FUZZ_INPUT=$(mktemp -p /dev/shm 2>/dev/null || mktemp)
export FUZZ_INPUT
trap 'rm -f "$FUZZ_INPUT"' EXIT
"$folder/fuzz_reader" -max_total_time="$2" -max_len=1024 -timeout=10 -verbosity=0 -print_final_stats=1 \
  -artifact_prefix="$folder/" "$folder/corpus"
