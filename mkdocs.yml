site_name: tnbound
site_description: Proven entanglement depth for spins
strict: true
use_directory_urls: false
hooks: [scripts/site_hooks.py]
theme:
  name: material
  font: false
  features: [navigation.sections, navigation.footer, content.code.copy]
extra_css: [site.css]
validation:
  omitted_files: warn
  anchors: warn
not_in_nav: source/
markdown_extensions:
  - tables
  - sane_lists
  - toc: {permalink: true}
  - pymdownx.highlight
  - pymdownx.superfences
  - pymdownx.arithmatex: {generic: true}
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            extensions: [griffe_sphinx]
            docstring_section_style: list
            docstring_options: {warn_missing_types: false}
            heading_level: 2
            show_root_heading: true
            show_root_full_path: false
            show_if_no_docstring: true
            show_source: false
            show_bases: false
            show_labels: false
            separate_signature: true
            show_signature_annotations: true
            members_order: source
            filters: ["!^_"]
nav:
  - index.md
  - Concepts:
      - concepts/depth.md
      - concepts/brackets.md
      - concepts/criteria.md
      - concepts/pitfalls.md
      - concepts/glossary.md
  - Tutorials:
      - tutorials/atom-counts.md
      - tutorials/site-resolved.md
      - tutorials/large-chain.md
      - tutorials/convergence-study.md
  - Guides:
      - guides/observables.md
      - guides/lab-data.md
      - guides/shot-files.md
      - guides/dicke-and-fisher.md
      - guides/solvers.md
      - guides/quenches.md
      - guides/studies.md
      - guides/batch-systems.md
  - Gallery:
      - gallery/paper.md
      - gallery/experiments.md
  - Method:
      - method/blocks.md
      - method/mirror.md
      - method/curves.md
      - method/criteria.md
      - method/statistics.md
      - method/sweep.md
      - method/sdp.md
      - method/bibliography.md
  - Reference:
      - reference/python.md
      - reference/commands.md
      - reference/formats.md
      - reference/reports.md
  - Benchmarks:
      - benchmarks/speed.md
      - benchmarks/brackets.md
      - benchmarks/statistics.md
  - Project:
      - architecture.md
      - contributing.md
      - citing.md
