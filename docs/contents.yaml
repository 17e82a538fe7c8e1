# The site's table of contents.
root: README
subtrees:
  - caption: Tutorials
    entries:
      - file: docs/tutorials/first-plan
      - file: docs/tutorials/first-sweep
      - file: examples/planners_day
      - file: examples/first_experiment
      - file: docs/tutorials/cash-machines
  - caption: How to plan
    entries:
      - file: docs/how-to/fleets
      - file: docs/how-to/working-day
      - file: docs/how-to/mixed-fleets
      - file: docs/how-to/days
      - file: docs/how-to/proofs
  - caption: How to experiment
    entries:
      - file: docs/how-to/sweeps
      - file: docs/how-to/reports
      - file: docs/how-to/published-cases
      - file: docs/how-to/tuning
      - file: docs/how-to/clusters
  - caption: How to try your own idea
    entries:
      - file: docs/how-to/policies
      - file: docs/how-to/own-operator
      - file: docs/how-to/own-algorithm
      - file: docs/how-to/toolkit
      - file: docs/how-to/outside-programs
  - caption: Concepts
    entries:
      - file: docs/concepts/model
      - file: docs/concepts/fitting
      - file: docs/concepts/glossary
      - file: docs/concepts/algorithms
      - file: docs/concepts/hybrid
      - file: docs/concepts/exact
      - file: docs/concepts/statistics
      - file: docs/concepts/repeatability
  - caption: Reference
    entries:
      - file: docs/reference/commands
      - file: docs/reference/python
      - file: docs/reference/options
      - file: docs/reference/tables
      - file: docs/reference/distances
      - file: docs/reference/instance-files
      - file: docs/reference/plan-files
      - file: docs/reference/config
      - file: docs/reference/hybrid-settings
      - file: docs/reference/suites
      - file: docs/reference/report-files
      - file: docs/reference/records
  - caption: Measurements
    entries:
      - file: docs/measurements/benchmarks
      - file: docs/measurements/speed
      - file: docs/measurements/ablations
      - file: docs/measurements/reproduction
  - caption: Maintenance
    entries:
      - file: CHANGELOG
      - file: CONTRIBUTING
      - file: docs/concepts/architecture
