# Not yet run on a hosted runner.
name: ci

on: [push, pull_request]

jobs:
  ci:
    runs-on: ubuntu-24.04
    # The tests are written for this release's GRASS and QGIS. Wine's system is mounted inside it.
    container:
      image: rust:1-bookworm
      options: --privileged
    timeout-minutes: 120
    steps:
      - uses: actions/checkout@v6
      - run: rustup component add clippy rustfmt
      - run: .ci/run
