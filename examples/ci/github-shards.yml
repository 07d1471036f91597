# Encodes on four runners, then builds and publishes on one. Copy it to .github/workflows/. See docs/ci.md.
# The config names the two buckets, in `remoteCache` and `publish.to`. The jobs pass nothing else to each other.
name: Publish

on:
  push:
    branches: [main]

permissions:
  contents: read

# One run at a time, so that an older site is never published over a newer one.
concurrency: publish

jobs:
  shard:
    runs-on: ubuntu-latest
    strategy:
      fail-fast: false
      matrix:
        shard: [1, 2, 3, 4]
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-node@v6
        with:
          node-version: 22
      - run: npm ci
      - name: Encode one share
        run: npx imgpipe build --shard ${{ matrix.shard }}/${{ strategy.job-total }}
        env:
          AWS_ACCESS_KEY_ID: ${{ secrets.AWS_ACCESS_KEY_ID }}
          AWS_SECRET_ACCESS_KEY: ${{ secrets.AWS_SECRET_ACCESS_KEY }}

  publish:
    needs: shard
    # If a runner was lost, this job encodes what is missing. A bad photo fails it as it failed the shard.
    if: ${{ !cancelled() }}
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-node@v6
        with:
          node-version: 22
      - run: npm ci
      # Run your site generator here.
      - name: Rewrite and publish
        run: |
          npx imgpipe rewrite dist
          npx imgpipe publish dist --delete
        env:
          AWS_ACCESS_KEY_ID: ${{ secrets.AWS_ACCESS_KEY_ID }}
          AWS_SECRET_ACCESS_KEY: ${{ secrets.AWS_SECRET_ACCESS_KEY }}
