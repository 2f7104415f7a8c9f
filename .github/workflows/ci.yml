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
      - uses: actions/checkout@v7
      - run: |
          git config --global --add safe.directory "$PWD"
          rustup component add clippy rustfmt
      - uses: actions/setup-node@v7
        with:
          node-version: 20
      - run: bash .ci/run

  each-system:
    strategy:
      fail-fast: false
      matrix:
        include:
          - { os: ubuntu-24.04, target: x86_64-unknown-linux-gnu }
          - { os: ubuntu-24.04-arm, target: aarch64-unknown-linux-gnu }
          - { os: macos-15-intel, target: x86_64-apple-darwin }
          - { os: macos-15, target: aarch64-apple-darwin }
          - { os: windows-2025, target: x86_64-pc-windows-msvc }
          - { os: windows-11-arm, target: aarch64-pc-windows-msvc }
    runs-on: ${{ matrix.os }}
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v7
        with:
          python-version: "3.13"
      - run: rustup update stable
      - run: cargo test --workspace --locked
      - uses: PyO3/maturin-action@v1
        with:
          target: ${{ matrix.target }}
          # On Linux it builds against glibc 2.17, which CentOS 7 has.
          manylinux: "2014"
          args: --release --out dist
      - name: Play from the wheel
        run: |
          python -m pip install --no-index dist/*.whl
          cd "$RUNNER_TEMP"
          tachiai roundrobin nnue kppt mcts blend --games 2 --tc nodes=200
      - name: Make an archive of the wheel's program
        env:
          NAME: tachiai-${{ matrix.target }}
        run: |
          python -m zipfile -e dist/*.whl unpacked
          mkdir "$NAME" archive
          cp unpacked/*.data/scripts/tachiai* README*.md CHANGELOG.md LICENSE-* "$NAME"
          if [ "$RUNNER_OS" = Windows ]; then
            if grep -qi 'vcruntime140.*\.dll' "$NAME/tachiai.exe"; then
              echo "tachiai.exe needs the Visual C++ runtime" && exit 1
            fi
            python -m zipfile -c "archive/$NAME.zip" "$NAME"
          else
            chmod +x "$NAME/tachiai"
            tar -czf "archive/$NAME.tar.gz" "$NAME"
          fi
      - uses: actions/upload-artifact@v7
        with:
          name: ${{ matrix.target }}
          path: |
            dist/*.whl
            archive/*

  release:
    if: startsWith(github.ref, 'refs/tags/')
    needs: [full-suite, each-system]
    runs-on: ubuntu-latest
    permissions:
      contents: write
    steps:
      - uses: actions/download-artifact@v8
        with:
          merge-multiple: true
      - env:
          GH_TOKEN: ${{ github.token }}
        run: gh release create "$GITHUB_REF_NAME" dist/* archive/* --repo "$GITHUB_REPOSITORY" --generate-notes
