#!/usr/bin/env bash
# Cross-compiling on Debian 12, for test-windows and test-arm, which source this file.
#
# It needs no download from rustup: Debian's rustc-web is unpacked into the work folder, and each
# target's standard library is built from its source, once.

work=$(realpath -m "${TACHIAI_CROSS_DIR:-target/cross}")
mkdir -p "$work"
export RUSTC=$work/rust/usr/bin/rustc CARGO_TARGET_DIR=$work/target
export LD_LIBRARY_PATH=$work/rust/usr/lib/x86_64-linux-gnu
# These builds are for tests, so they are made as quickly as the tests' clocks allow.
quick=(--locked --config profile.dev.debug=false
    --config=profile.dev.package.{rsshogi,tachiai-engines,sha2}.opt-level=1)

install_packages() {
    local as_root=env package missing=()
    [ "$(id -u)" = 0 ] || as_root=sudo
    for package; do
        dpkg-query -W -f '${Status}' "$package" 2>/dev/null | grep -q 'ok installed' || missing+=("$package")
    done
    [ ${#missing[@]} = 0 ] && return
    $as_root apt-get update -qq
    $as_root DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${missing[@]}"
}

install_compiler() (
    mkdir -p "$work/deb" && cd "$work/deb" || exit
    depends() { apt-cache depends "$1" | grep -oE "$2" | head -n 1; }
    std=$(depends libstd-rust-web-dev 'libstd-rust-web-[0-9.]+')
    apt-get download rustc-web rust-web-src libstd-rust-web-dev "$std" "$(depends "$std" 'libllvm[0-9]+')"
    for package in *.deb; do dpkg -x "$package" "$work/rust"; done
)

# What `rustup target add` would do.
install_target() (
    [ -x "$RUSTC" ] || install_compiler
    rustlib=$work/rust/usr/lib/rustlib
    libraries=$rustlib/$1/lib
    [ -e "$libraries/complete" ] && exit
    export RUSTC_BOOTSTRAP=1
    mkdir -p "$work/std/src" "$libraries" && cd "$work/std" || exit
    printf '[package]\nname = "empty"\nedition = "2024"\n[workspace]\n' >Cargo.toml
    : >src/lib.rs
    cargo build --target "$1" --target-dir target -Zbuild-std=std,panic_unwind,test \
        --config=profile.dev.{debug,debug-assertions,overflow-checks}=false
    find "target/$1/debug/deps" -name 'lib*.r*' ! -name 'libempty*' -exec cp -t "$libraries" {} +
    if [[ $1 = *windows-gnu ]]; then
        for name in rsbegin rsend; do
            "$RUSTC" --target "$1" --emit=obj -O -o "$libraries/$name.o" "$rustlib/src/rust/library/rtstartup/$name.rs"
        done
    fi
    touch "$libraries/complete"
)

# cross TARGET COMMAND ARGS...
cross() {
    install_target "$1"
    cargo "$2" --target "$1" "${quick[@]}" "${@:3}"
}
