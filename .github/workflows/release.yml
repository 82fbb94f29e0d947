# NOT YET RUN: this workflow has been written but never tried, and only Linux builds have been tested at all.
#
# The program uses the GDAL of the machine that it runs on, so each build suits only that GDAL's major
# and minor version, which its artifact is named after.
name: release

on:
  push:
    tags: ["v*"]
  workflow_dispatch:

jobs:
  build:
    strategy:
      fail-fast: false
      matrix:
        system: [ubuntu-24.04, macos-latest, windows-latest]
    runs-on: ${{ matrix.system }}
    defaults:
      run:
        shell: bash -el {0}
    steps:
      - uses: actions/checkout@v4

      - if: runner.os == 'Linux'
        run: scripts/need-packages build-essential pkg-config libgdal-dev gdal-bin
      - if: runner.os == 'macOS'
        run: brew install gdal pkgconf
      - if: runner.os == 'Windows'
        uses: conda-incubator/setup-miniconda@v3
        with:
          miniforge-version: latest
      - if: runner.os == 'Windows'
        run: |
          conda install -y "libgdal-core=3.12" python
          cp "$CONDA_PREFIX/Library/lib/gdal.lib" "$CONDA_PREFIX/Library/lib/gdal_i.lib"
          echo "GDAL_HOME=$CONDA_PREFIX\\Library" >> "$GITHUB_ENV"
          echo "GDAL_VERSION=$(gdalinfo --version | grep -oE '[0-9]+\.[0-9]+\.[0-9]+' | head -1)" >> "$GITHUB_ENV"

      - run: cargo build --release --locked
      - name: Try the program, and pack it
        run: |
          program=target/release/richness${{ runner.os == 'Windows' && '.exe' || '' }}
          $program r.richness input=sample_data/landcover.tif output=target/try.tif radius=10 -c
          python scripts/qgis_zip.py $program dist
          cp $program LICENSE dist/
          echo "BUILT_FOR=$(gdalinfo --version | grep -oE '[0-9]+\.[0-9]+' | head -1)" >> "$GITHUB_ENV"
      - uses: actions/upload-artifact@v4
        with:
          name: richness-${{ runner.os }}-${{ runner.arch }}-gdal-${{ env.BUILT_FOR }}
          path: dist
