name: selection regressions

env:
  HARNESS: git+https://example.org/selection-harness.git  # where pip finds the harness
  SELECTORS: marginal
  DGPS: linear:n=80:p=120:k=12:snr=4,heavy-tails

on:
  pull_request:
  push:
    branches: [main]

jobs:
  gate:
    if: github.event_name == 'pull_request'
    runs-on: ubuntu-latest
    env:
      BASE: ${{ github.event.pull_request.base.sha }}
    steps:
      - uses: actions/checkout@v4
        with: { fetch-depth: 0 }
      - uses: actions/setup-python@v5
        with: { python-version: "3.11" }
      - name: Run the base and the head on the same draws, and compare them
        shell: bash
        run: |
          git worktree add "$RUNNER_TEMP/base" "$BASE"
          pip install "$HARNESS" "$RUNNER_TEMP/base"
          # A fit that already failed on the base must not block its fix.
          harness run --selectors "$SELECTORS" --dgps "$DGPS" --replicates 100 --out old || test $? -eq 1
          pip install .
          harness run --selectors "$SELECTORS" --dgps "$DGPS" --replicates 100 --out new || test $? -eq 1
          harness compare old new --format markdown | tee -a "$GITHUB_STEP_SUMMARY"

  dashboard:
    if: github.event_name == 'push'
    runs-on: ubuntu-latest
    permissions: { contents: read, pages: write, id-token: write }
    environment: github-pages
    steps:
      - uses: actions/checkout@v4
        with: { fetch-depth: 0 }
      - uses: actions/setup-python@v5
        with: { python-version: "3.11" }
      # Each job gets another machine, so the recent commits are all measured here.
      - run: |
          pip install asv virtualenv
          asv machine --yes
          git rev-list --first-parent --max-count=10 HEAD > commits
          asv run HASHFILE:commits || test $? -eq 2
          asv publish
      - uses: actions/upload-pages-artifact@v3
        with: { path: .asv/html }
      - uses: actions/deploy-pages@v4
