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
