name: CI

on:
  push:
    branches: [main]
  pull_request:
  workflow_call:

permissions:
  contents: read

jobs:
  check:
    strategy:
      fail-fast: false
      matrix:
        # The command's whole suite runs against the binary that this builds. Deno's is the release.
        compiler: [deno, bun]
    runs-on: ubuntu-latest
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with:
          node-version: 24
          cache: npm
      - if: matrix.compiler == 'deno'
        run: |
          node scripts/compile.mjs deno --output "$RUNNER_TEMP/tdrun" --smoke-test
          echo "TDRUN_DENO_BINARY=$RUNNER_TEMP/tdrun" >> "$GITHUB_ENV"
      - run: bash .ci/run

  binary:
    strategy:
      fail-fast: false
      matrix:
        # Each binary is built where it can be run.
        include:
          - { os: ubuntu-latest, target: x86_64-unknown-linux-gnu }
          - { os: ubuntu-24.04-arm, target: aarch64-unknown-linux-gnu }
          - { os: macos-15-intel, target: x86_64-apple-darwin }
          - { os: macos-latest, target: aarch64-apple-darwin }
          - { os: windows-latest, target: x86_64-pc-windows-msvc, ending: .exe }
    runs-on: ${{ matrix.os }}
    timeout-minutes: 20
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with:
          node-version: 24
      - run: npm ci --ignore-scripts && npm rebuild deno bun
      - run: node scripts/compile.mjs deno --target ${{ matrix.target }} --smoke-test
      - name: Run the short suite against it
        run: npx deno test -A --no-check tests/platform_test.ts
        env:
          TDRUN_BINARY: ${{ github.workspace }}/dist/tdrun-${{ matrix.target }}${{ matrix.ending }}
      - uses: actions/upload-artifact@v4
        with:
          name: ${{ matrix.target }}
          path: dist/*
          if-no-files-found: error
          retention-days: 7
