#!/bin/sh
# What a reader of the manual is taken to have. A page's `setup` in pages.toml calls these functions.
# $0 is tachiai, and $1 is the repository.
set -eu
program=$0
ln -s "$1/examples" examples

tachiai() { "$program" "$@"; }

# A program at the path $1, whose shell commands are $2.
stand_in() {
    mkdir -p "$(dirname "$1")"
    printf '#!/bin/sh\n%s\n' "$2" >"$1"
    chmod +x "$1"
}

# Engines at these paths. The comment gives each an identity of its own.
engines() {
    for path; do stand_in "$path" "exec '$program' engine nnue # $path"; done
}

# Folders with an nn.bin in them.
nets() {
    tachiai train test-weights kp --shape 32x2-32-32 --out net
    for folder; do
        mkdir -p "$(dirname "$folder")"
        cp -R net "$folder"
    done
}

# A book of nine openings, at the path $1.
book() {
    for file in 1 2 3 4 5 6 7 8 9; do echo "startpos moves ${file}g${file}f 3c3d"; done >"$1"
}

# A finished match between `dev` and `rival`, in the folder $1. It has $2 games, or 18.
played() {
    book played.sfen
    tachiai match classic,name=dev material,name=rival --tc nodes=100 --games "${2:-18}" --seed 1 \
        --openings played.sfen --out "$1"
}

# runs/night, and its games as records in floodgate/2025.
night() {
    played runs/night
    tachiai export runs/night --format csa --out floodgate/2025
}
