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
PYTHONPATH=$root/tests python3 -m support.saved_files "$folder/corpus"
clang -std=c11 -g -O1 -fsanitize=fuzzer,address,undefined -fno-sanitize-recover=all \
  -DMJD_HAVE_LIBARCHIVE -DMJD_HAVE_MATIO -I"$root/src" -o "$folder/fuzz_reader" \
  "$root/tests/fuzz/fuzz_reader.c" "$reader"/*.c -larchive -lmatio -lz -lm

FUZZ_INPUT=$(mktemp -p /dev/shm 2>/dev/null || mktemp)
# matio asks for as much memory as a file announces, and must then cope with a refusal. Its leaks are its own.
echo leak:libmatio > "$folder/leaks"
export FUZZ_INPUT ASAN_OPTIONS=max_allocation_size_mb=64:allocator_may_return_null=1:log_path="$folder/report"
export LSAN_OPTIONS=suppressions="$folder/leaks":print_suppressions=0
trap 'rm -f "$FUZZ_INPUT"' EXIT
"$folder/fuzz_reader" -max_total_time="$2" -max_len=2048 -timeout=10 -verbosity=0 -print_final_stats=1 \
  -artifact_prefix="$folder/" "$folder/corpus"
