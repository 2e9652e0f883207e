name: tests

on:
  pull_request:
  push:
    branches: [main]

permissions: { contents: read }

jobs:
  tests:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, macos-latest, windows-latest]
        python: ["3.11"]
        install: ['-c constraints.txt -e ".[test]"']
        tests: [tests]
        include:
          # The pinned numpy and some peers have no build for it. These tests are those that read Python's own syntax.
          - { os: ubuntu-latest, python: "3.15", install: -e . pytest pytest-xdist hypothesis, tests: tests/host/staleness }
    runs-on: ${{ matrix.os }}
    timeout-minutes: 45
    env:
      PYTHONUTF8: "1"
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with: { python-version: "${{ matrix.python }}" }
      - if: runner.os == 'Linux'
        run: sudo apt-get update -qq && sudo apt-get install -y -qq --no-install-recommends r-base-core r-cran-glmnet
      - run: python -m pip install ${{ matrix.install }}
      - run: python -m pytest -n 2 ${{ matrix.tests }}
