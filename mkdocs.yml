site_name: phidesign
theme:
  name: readthedocs
  highlightjs: false
extra_css: [manual.css]
use_directory_urls: false
validation:
  anchors: warn
  omitted_files: warn
nav:
  - index.md
  - Tasks:
      - factors.md
      - screening.md
      - lists.md
      - blocks.md
      - layouts.md
      - nonlinear.md
      - networks.md
      - judging.md
      - proofs.md
  - Reference:
      - criteria.md
      - constraints.md
      - tables.md
      - combining.md
      - command-line.md
      - files.md
      - running.md
      - limits.md
      - migrating.md
      - benchmarks.md
      - api.md
  - Internals:
      - certificate.md
      - algorithms.md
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
