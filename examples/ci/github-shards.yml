# Encodes on eight runners, merges their caches and builds. Copy it to .github/workflows/. See docs/ci.md.
name: Images

on:
  push:
    branches: [main]

permissions:
  contents: read

# One run at a time, so that the last job restores the cache that the shards started from.
concurrency: images

jobs:
  shard:
    runs-on: ubuntu-latest
    strategy:
      fail-fast: false
      matrix:
        shard: [1, 2, 3, 4, 5, 6, 7, 8]
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-node@v6
        with:
          node-version: 22
      - run: npm ci
      # The cache is outside node_modules, which `npm ci` deletes.
      - uses: actions/cache/restore@v5
        with:
          path: .imgpipe-cache
          key: imgpipe-${{ github.run_id }}-${{ github.run_attempt }}
          restore-keys: imgpipe-
      - name: Encode one share
        run: |
          mkdir -p .imgpipe-cache
          touch started
          npx imgpipe build --shard ${{ matrix.shard }}/${{ strategy.job-total }} --cache-dir .imgpipe-cache
      # Only what is new travels. An archive also gets past upload-artifact, which skips hidden folders by default.
      - name: Pack the new work
        if: ${{ !cancelled() }}
        run: find .imgpipe-cache -type f -newer started | tar -cf shard-${{ matrix.shard }}.tar -T -
      - uses: actions/upload-artifact@v7
        if: ${{ !cancelled() }}
        with:
          name: shard-${{ matrix.shard }}
          path: shard-${{ matrix.shard }}.tar
          compression-level: 0
          retention-days: 1
          overwrite: true

  build:
    needs: shard
    # One bad photo fails its shard. This job still saves all the other work, and then fails on the same photo.
    if: ${{ !cancelled() }}
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-node@v6
        with:
          node-version: 22
      - run: npm ci
      - uses: actions/cache/restore@v5
        with:
          path: .imgpipe-cache
          key: imgpipe-${{ github.run_id }}-${{ github.run_attempt }}
          restore-keys: imgpipe-
      - uses: actions/download-artifact@v8
        with:
          pattern: shard-*
          path: shards
          merge-multiple: true
      - name: Merge the caches
        run: |
          for archive in shards/*.tar; do tar -xf "$archive"; done
          rm -r shards
      # For a whole site, run your generator here, and `imgpipe rewrite` in place of `imgpipe build`.
      - name: Build
        run: npx imgpipe build --cache-dir .imgpipe-cache
      - uses: actions/cache/save@v5
        if: ${{ !cancelled() }}
        with:
          path: .imgpipe-cache
          key: imgpipe-${{ github.run_id }}-${{ github.run_attempt }}
      # Deploy dist here.
