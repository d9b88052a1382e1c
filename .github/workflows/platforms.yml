# The systems that .ci/run cannot reach from Debian. `npm test` installs the dependencies and builds the addon.
name: platforms
on: [push, pull_request]
permissions:
  contents: read

jobs:
  desktop:
    strategy:
      fail-fast: false
      matrix:
        os: [windows-latest, macos-latest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-node@v5
        with:
          node-version: 24
      - run: npm test

  alpine:
    runs-on: ubuntu-latest
    timeout-minutes: 30
    container:
      image: node:24-alpine
      # Docker's default profile refuses io_uring.
      options: --init --security-opt seccomp=unconfined
    steps:
      - run: apk add g++ make cmake liburing-dev linux-headers bash coreutils findutils git openssl python3 strace util-linux
      - uses: actions/checkout@v5
      - run: npm test
