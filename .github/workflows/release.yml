# Not yet run on a hosted runner.
name: release

on:
  push:
    tags: ["v*"]
  workflow_dispatch:

jobs:
  dist:
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v4
      - run: make dist
      - run: scripts/need-packages python3-gdal python3-pytest && scripts/systems/test dist
      - uses: actions/upload-artifact@v4
        with:
          name: richness
          path: dist
