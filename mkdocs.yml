site_name: rccscan
strict: true
use_directory_urls: false
exclude_docs: |
  *.py
  __pycache__/
validation:
  anchors: warn
  omitted_files: warn
  unrecognized_links: warn

theme:
  name: readthedocs
  highlightjs: false

markdown_extensions:
  - pymdownx.highlight: { noclasses: true }
  - pymdownx.superfences

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: numpy
            docstring_section_style: list
            docstring_options: { warn_missing_types: false, warn_unknown_params: false }
            extensions: [docs/scan_docstring.py]
            filters: ["!^_"]
            members_order: source
            show_root_heading: true
            show_source: false

nav:
  - index.md
  - tutorial.md
  - glossary.md
  - Guides:
      - dashboard.md
      - design.md
      - own-gas.md
      - measured-scan.md
      - scan-files.md
      - figures.md
      - saved-results.md
      - dask.md
  - Physics:
      - model.md
      - equations.md
      - validation.md
  - Reference:
      - reference.md
      - api.md
      - performance.md
      - development.md
