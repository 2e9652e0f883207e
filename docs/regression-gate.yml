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
          # Nothing is written into the checkout, where a new folder can break `pip install .`.
          cd "$RUNNER_TEMP"
          git -C "$GITHUB_WORKSPACE" worktree add --detach "$RUNNER_TEMP/base" "$BASE"
          pip install "$HARNESS"
          pip install ./base || echo "The base cannot be installed." | tee -a "$GITHUB_STEP_SUMMARY"

          # Those entries of a list that the base can run. The others are new, and have nothing to be compared with.
          known() {
            for entry in ${2//,/ }; do
              if harness run $3 "$1" "$entry" --dry-run >&2; then printf '%s,' "$entry"
              else echo "Not on the base, so not compared: \`$entry\`" >> "$GITHUB_STEP_SUMMARY"; fi
            done
          }
          old_selectors=$(known --selectors "$SELECTORS" "--dgps linear")
          old_dgps=$(known --dgps "$DGPS" "--selectors sis")
          run() { harness run --selectors "$1" --dgps "$2" --replicates 100 --seeding shared --no-report --out "$3"; }

          if [ -z "$old_selectors" ] || [ -z "$old_dgps" ]; then
            pip install "$GITHUB_WORKSPACE"
            run "$SELECTORS" "$DGPS" new
            exit
          fi
          # A fit that already failed on the base must not block its fix.
          run "$old_selectors" "$old_dgps" old || test $? -eq 1
          pip install "$GITHUB_WORKSPACE"
          run "$SELECTORS" "$DGPS" new || test $? -eq 1
          harness compare old new --format markdown | tee -a "$GITHUB_STEP_SUMMARY"
          # What has no base must at least not fail.
          test -e old/failures.csv || test ! -e new/failures.csv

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
          git rev-list --first-parent --max-count=10 HEAD > "$RUNNER_TEMP/commits"
          asv run "HASHFILE:$RUNNER_TEMP/commits" || test $? -eq 2
          asv publish
      - uses: actions/upload-pages-artifact@v3
        with: { path: .asv/html }
      - uses: actions/deploy-pages@v4
