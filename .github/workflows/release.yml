name: Release

on:
  push:
    branches: [main]
    tags: ["v[0-9]+.[0-9]+.[0-9]+*"]

permissions:
  contents: read

# One at a time, and never cancelled halfway through an upload.
concurrency:
  group: release-${{ github.ref }}

jobs:
  checks:
    uses: ./.github/workflows/checks.yml

  build:
    runs-on: ubuntu-24.04
    timeout-minutes: 15
    steps:
      - uses: actions/checkout@v7
        with:
          # A dev version counts the commits and follows the last tag.
          fetch-depth: 0
          persist-credentials: false
      - uses: ./.github/actions/deno
      - name: Lay out the release
        run: |
          set -- --require-native --release-url "$GITHUB_SERVER_URL/$GITHUB_REPOSITORY/releases"
          if [ "$GITHUB_REF_TYPE" = tag ]; then set -- "$@" --version "$GITHUB_REF_NAME"; fi
          deno task release "$@"
      - uses: actions/upload-artifact@v7
        with:
          name: release
          path: dist/release
          if-no-files-found: error
          retention-days: 7

  smoke:
    needs: build
    strategy:
      fail-fast: false
      matrix:
        include:
          - { runner: ubuntu-24.04, file: asylum-linux-x86_64 }
          - { runner: ubuntu-24.04-arm, file: asylum-linux-arm64 }
          - { runner: macos-15-intel, file: asylum-macos-x86_64 }
          - { runner: macos-15, file: asylum-macos-arm64 }
    runs-on: ${{ matrix.runner }}
    timeout-minutes: 15
    steps:
      - uses: actions/checkout@v7
        with:
          persist-credentials: false
      - uses: ./.github/actions/deno
      - uses: actions/download-artifact@v8
        with:
          name: release
          path: dist/release
      - run: deno run -A scripts/smoke.ts dist/release "$FILE"
        env:
          FILE: ${{ matrix.file }}
      - run: deno run -A scripts/smoke.ts dist/release asylum.js

  end-to-end:
    needs: build
    runs-on: ubuntu-24.04
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v7
        with:
          # The tests build earlier releases from their commits.
          fetch-depth: 0
          persist-credentials: false
      - uses: ./.github/actions/deno
      - uses: actions/download-artifact@v8
        with:
          name: release
          path: dist/release
      - name: Run the end-to-end tests against the native executable
        run: |
          sudo install -m 755 dist/release/asylum-linux-x86_64 /opt/asylum
          sudo env "PATH=$PATH" CI=true ASYLUM_TEST_EXECUTABLE=/opt/asylum deno task test tests/e2e

  publish:
    needs: [checks, smoke, end-to-end]
    runs-on: ubuntu-24.04
    timeout-minutes: 15
    permissions:
      attestations: write
      contents: write
      id-token: write
    steps:
      - uses: actions/checkout@v7
        with:
          persist-credentials: false
      - uses: actions/download-artifact@v8
        with:
          name: release
          path: dist/release
      - uses: actions/attest@v4
        with:
          subject-path: dist/release/*
      - run: sh scripts/publish.sh dist/release
        env:
          GH_REPO: ${{ github.repository }}
          GH_TOKEN: ${{ github.token }}
