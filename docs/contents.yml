# The order of the manual's pages, for `make docs`.
root: README
subtrees:
  - caption: Start here
    entries:
      - file: docs/tutorial
        title: Tutorial
  - caption: Guides
    entries:
      - file: docs/guides/solver
      - file: docs/guides/matlab
      - file: docs/guides/channels
      - file: docs/guides/problem
      - file: docs/guides/variants
      - file: docs/guides/notebooks
      - file: docs/guides/settings
      - file: docs/guides/figures
      - file: docs/guides/large-runs
      - file: docs/guides/learned
      - file: docs/guides/reports
      - file: docs/guides/benchmarks
  - caption: Example notebooks
    entries:
      - glob: examples/*
  - caption: Reference
    entries:
      - file: docs/reference/glossary
      - file: docs/problems/index
        entries:
          - glob: docs/problems/*
      - file: docs/reference/api
      - file: docs/reference/python
      - file: docs/reference/adapters
      - file: docs/reference/matlab
      - file: docs/reference/problem-class
      - file: docs/reference/variants
      - file: docs/reference/general
      - file: docs/reference/suites
      - file: docs/reference/files
      - file: docs/reference/settings
      - file: docs/reference/bits
      - file: docs/reference/runs
      - file: docs/reference/result-folders
      - file: docs/reference/figures
      - file: docs/reference/reports
      - file: docs/reference/leaderboard
      - file: docs/reference/bounds
      - file: docs/reference/benchmarks
      - file: docs/reference/upgrading
  - caption: Measurements
    entries:
      - file: results/README
      - file: docs/measurements/published
        entries:
          - glob: results/**/report
      - file: docs/measurements/speed
      - file: docs/measurements/gaps
      - file: docs/measurements/complexity
      - file: docs/measurements/paper
  - caption: Development
    entries:
      - file: CONTRIBUTING
      - file: docs/reference/architecture
