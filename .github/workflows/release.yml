# Not yet run on a hosted runner. A tag such as v1.2.3 publishes a release; a run by hand only builds and tries it.
name: release

on:
  push:
    tags: ["v*"]
  workflow_dispatch:

env:
  RICHNESS_ADDRESS: ${{ github.server_url }}/${{ github.repository }}

jobs:
  dist:
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v6
      - name: Check that the tag is the version
        if: github.ref_type == 'tag'
        run: grep -qx "version=${GITHUB_REF_NAME#v}" qgis/richness/metadata.txt
      - run: make dist
      - run: scripts/need-packages python3-gdal python3-pytest && scripts/systems/test dist
      - uses: actions/upload-artifact@v7
        with:
          name: richness
          path: dist

  try:
    needs: dist
    strategy:
      fail-fast: false
      matrix:
        include:
          - system: windows-latest
            qgis: choco install --yes --no-progress qgis-ltr
          - system: macos-latest
            qgis: brew install --cask qgis
          - system: ubuntu-24.04
            qgis: scripts/need-packages qgis python3-qgis
    runs-on: ${{ matrix.system }}
    timeout-minutes: 45
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v6
      - uses: actions/download-artifact@v8
        with:
          name: richness
          path: dist
      - name: Install QGIS
        run: ${{ matrix.qgis }}
      - name: Make a map and a table, with the program and with QGIS
        run: python scripts/try_release.py dist/richness-qgis-*.zip
      - name: Install the Python package, and use it
        run: |
          python -m venv env
          python=$(find env -path 'env/bin/python' -o -path 'env/Scripts/python.exe')
          "$python" -m pip install numpy
          "$python" -m pip install --no-index --find-links dist --only-binary :all: richness
          "$python" -c 'import richness; assert richness.focal([[1, 2]], 1).tolist() == [[2, 2]]'

  publish:
    if: github.ref_type == 'tag'
    needs: try
    runs-on: ubuntu-24.04
    permissions:
      contents: write
    steps:
      - uses: actions/checkout@v6
      - uses: actions/download-artifact@v8
        with:
          name: richness
          path: dist
      - env:
          GH_TOKEN: ${{ github.token }}
        run: |
          sed "s|ADDRESS|$RICHNESS_ADDRESS|g; s|VERSION|${GITHUB_REF_NAME#v}|g" .github/release-notes.md >notes.md
          gh release create "$GITHUB_REF_NAME" dist/* --verify-tag --title "richness ${GITHUB_REF_NAME#v}" --notes-file notes.md
