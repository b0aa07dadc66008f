# Builds the packages for each system. A tag such as v0.1.0 also drafts a release with them.
name: Release

on:
  push:
    tags: ["v*"]
  workflow_dispatch:

permissions:
  contents: read

defaults:
  run:
    shell: bash

jobs:
  linux:
    runs-on: ubuntu-latest
    # A binary runs only where the C library is at least as new as its builder's.
    container: debian:12
    timeout-minutes: 60
    steps:
      - run: apt-get -qq update && apt-get -qq install -y --no-install-recommends ca-certificates git
      - uses: actions/checkout@v4
      - run: git config --global --add safe.directory '*'
      - run: bash .ci/run
      - uses: actions/upload-artifact@v4
        with:
          name: linux
          path: |
            dist/*.tar.gz
            dist/*.deb
          if-no-files-found: error

  others:
    strategy:
      fail-fast: false
      matrix:
        include:
          - { system: windows-latest, program: dist/foedus/foedus.exe, package: "dist/*.exe" }
          - { system: macos-latest, program: dist/Foedus.app/Contents/MacOS/foedus, package: "dist/*.dmg" }
    runs-on: ${{ matrix.system }}
    timeout-minutes: 30
    steps:
      # Demo and contract files must keep their bytes.
      - run: git config --global core.autocrlf false
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.13"
      - run: python -m pip install --constraint constraints.txt --editable '.[binary]'
      - run: pyinstaller --noconfirm packaging/foedus.spec
      - name: Use the frozen program
        env:
          PROGRAM: ${{ github.workspace }}/${{ matrix.program }}
          FOEDUS_HOME: ${{ runner.temp }}/home
        working-directory: ${{ runner.temp }}
        run: |
          "$PROGRAM" demo
          "$PROGRAM" --as demo-priya --yes people add ashby/n1 --set position=student
          token=$("$PROGRAM" --as demo-maya --yes --json token request library | jq -j .token)
          "$PROGRAM" --as demo-maya --yes token delegate "$token" --to ashby/a1002
          "$PROGRAM" --as demo-maya --yes token revoke "$token"
          "$PROGRAM" audit --export report.pdf
      - run: python packaging/package.py
      - uses: actions/upload-artifact@v4
        with:
          name: ${{ matrix.system }}
          path: ${{ matrix.package }}
          if-no-files-found: error

  draft:
    if: github.ref_type == 'tag'
    needs: [linux, others]
    runs-on: ubuntu-latest
    permissions:
      contents: write
    steps:
      - uses: actions/download-artifact@v4
        with:
          merge-multiple: true
      - name: Check that the tag is the packages' version
        run: ls "foedus_${GITHUB_REF_NAME#v}"_*.deb
      - run: sha256sum foedus* > SHA256SUMS
      - env:
          GH_TOKEN: ${{ github.token }}
          GH_REPO: ${{ github.repository }}
        run: gh release create "$GITHUB_REF_NAME" --draft --verify-tag --generate-notes foedus* SHA256SUMS
