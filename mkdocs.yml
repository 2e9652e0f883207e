# `make docs` copies the pages to build/manual, and then runs mkdocs.
site_name: selection-harness
docs_dir: build/manual
site_dir: build/site
use_directory_urls: false
strict: true
validation:
  links: { anchors: warn }
theme: { name: readthedocs, highlightjs: false }
exclude_docs: "*.py"
nav:
  - Home: README.md
  - docs/tutorial.md
  - Using it:
      - docs/league.md
      - docs/explore.md
      - docs/running.md
      - docs/rivals.md
      - docs/findings.md
      - docs/tables.md
      - docs/families.md
      - docs/reports.md
      - docs/paper.md
      - docs/regressions.md
      - docs/clusters.md
      - docs/reproducing.md
      - docs/upgrading.md
  - Reference:
      - docs/api.md
      - docs/methods.md
      - docs/dgps.md
      - docs/plugins.md
      - docs/statistics.md
  - Inside:
      - docs/architecture.md
      - docs/engine.md
      - docs/store.md
      - docs/workers.md
  - Measurements:
      - reports/league.md
      - reports/published.md
      - reports/speed.md
      - reports/calibration.md
      - reports/reproduction.md
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [., plugins]
          options:
            docstring_style: numpy
            extensions: [docs/docstrings.py]
            filters: ["!^_"]
            heading_level: 3
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_heading: true
            show_source: false
