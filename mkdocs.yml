site_name: netsearch
site_description: Species networks from gene trees, under hybridization and incomplete lineage sorting
use_directory_urls: false # so that the built site opens from a disk
theme:
  name: readthedocs
  highlightjs: false
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
markdown_extensions:
  - toc:
      permalink: true
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            force_inspection: true # the verbs get their arguments from the declared options at import
            heading_level: 4
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_bases: false
            members: false
            docstring_section_style: list
            docstring_options:
              warn_missing_types: false
nav:
  - index.md
  - tutorial.md
  - glossary.md
  - usage.md
  - input.md
  - results.md
  - trust.md
  - questions.md
  - polyploids.md
  - long-runs.md
  - peers.md
  - python.md
  - performance.md
  - method.md
  - paper.md
  - architecture.md
