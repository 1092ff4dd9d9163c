site_name: phidesign
theme: readthedocs
use_directory_urls: false
validation:
  anchors: warn
  omitted_files: warn
nav:
  - index.md
  - criteria.md
  - usage.md
  - power.md
  - sheets.md
  - spaces.md
  - blocks.md
  - nonlinear.md
  - bundles.md
  - constraints.md
  - tables.md
  - command-line.md
  - files.md
  - scale.md
  - certificate.md
  - proofs.md
  - algorithms.md
  - migrating.md
  - benchmarks.md
  - limits.md
  - api.md
  - architecture.md
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [python]
          options:
            allow_inspection: false
            heading_level: 3
            inherited_members: true
            members_order: source
            filters: ["!^_"]
            show_bases: false
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            docstring_options:
              warn_unknown_params: false
              warn_missing_types: false
