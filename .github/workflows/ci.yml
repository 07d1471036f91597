name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  check:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, macos-latest, windows-latest]
        node: [20.19.0, 24]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with:
          node-version: ${{ matrix.node }}
          cache: npm
      - id: chrome
        uses: browser-actions/setup-chrome@v1
      - uses: peaceiris/actions-hugo@v3
      # The Linux runner comes with Firefox. WebKit can be driven on Linux only.
      - if: runner.os == 'Linux'
        run: |
          sudo apt-get update -qq
          sudo apt-get install -y -qq --no-install-recommends webkit2gtk-driver xvfb xauth
          echo IMGPIPE_REQUIRE_ENGINES=1 >> "$GITHUB_ENV"
      # The tests' projects link to the checkout, and Windows has no relative path from one drive to another.
      - if: runner.os == 'Windows'
        shell: bash
        run: printf 'TEMP=%s\nTMP=%s\n' "$RUNNER_TEMP" "$RUNNER_TEMP" >> "$GITHUB_ENV"
      - run: npm ci
      - run: npm run lint
      - run: npm run typecheck
      - run: npm test
        env:
          CHROME_PATH: ${{ steps.chrome.outputs.chrome-path }}
          IMGPIPE_REQUIRE_BROWSER: 1
          IMGPIPE_REQUIRE_HUGO: 1
