name: test

on: [push, pull_request]

permissions:
  contents: read

jobs:
  test:
    runs-on: ubuntu-24.04
    timeout-minutes: 90
    container:
      image: debian:12
      # The tests make namespaces, and look for orphans, which an init process must reap.
      options: --privileged --init
    steps:
      - uses: actions/checkout@v4
      # With CI set, a test that needs ../shared fails without it. That folder is no part of the repository.
      - run: env -u CI scripts/test

  portable:
    strategy:
      fail-fast: false
      matrix:
        os: [windows-2025, macos-15]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 60
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.13"
      - run: python -m pip install ".[sicct,portable-tests]"
      - run: vcard doctor
      # tests/conftest.py leaves out what needs Linux.
      - run: env -u CI python -X utf8 -m pytest --numprocesses auto
