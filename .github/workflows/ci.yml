name: CI

on:
  push:
    branches: [main]
    tags: ["v*"]
  pull_request:

permissions:
  contents: read

jobs:
  full-suite:
    runs-on: ubuntu-latest
    # The suite plays against Debian's engines.
    container: rust:1.95-bookworm
    steps:
      - uses: actions/checkout@v4
      - run: |
          git config --global --add safe.directory "$PWD"
          rustup component add clippy rustfmt
      - uses: actions/setup-node@v4
        with:
          node-version: 20
      - run: bash .ci/run

  each-system:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, macos-latest, windows-latest]
    runs-on: ${{ matrix.os }}
    steps:
      - uses: actions/checkout@v4
      - run: rustup update stable
      - run: cargo test --workspace --locked
      - run: cargo build --release --locked
      - uses: actions/upload-artifact@v4
        with:
          name: tachiai-${{ runner.os }}-${{ runner.arch }}
          path: |
            target/release/tachiai
            target/release/tachiai.exe
            LICENSE-*

  release:
    if: startsWith(github.ref, 'refs/tags/')
    needs: [full-suite, each-system]
    runs-on: ubuntu-latest
    permissions:
      contents: write
    steps:
      - uses: actions/download-artifact@v4
      - env:
          GH_TOKEN: ${{ github.token }}
        run: |
          for build in tachiai-*; do
            chmod +x "$build"/target/release/*
            zip -j "$build.zip" "$build"/target/release/* "$build"/LICENSE-*
          done
          gh release create "$GITHUB_REF_NAME" ./*.zip --repo "$GITHUB_REPOSITORY" --generate-notes
