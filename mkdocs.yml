# `make docs` builds the manual into site/, which opens from a folder and makes no request.
site_name: repairplan
use_directory_urls: false
strict: true
exclude_docs: "*.py"

nav:
  - Start here: index.md
  - Tasks:
      - tasks/size-a-store.md
      - tasks/get-rates.md
      - tasks/assess-today.md
      - tasks/plan-a-network.md
      - tasks/plan-an-operation.md
      - tasks/explore-a-front.md
      - tasks/place-departments.md
      - simulation.md
      - what-if.md
      - embedding.md
  - Look up:
      - glossary.md
      - files.md
      - outputs.md
      - troubleshooting.md
      - benchmarks.md
      - CHANGELOG.md
  - Notebooks: [] # hooks/notebooks.py fills it
  - Methods: [] # hooks/repository.py fills it
  - Reference:
      - format.md
      - reference/commands.md
      - api.md
      - reference/functions.md
      - reference/classes.md
      - reference/results.md
      - reference/plots.md
  - Developing:
      - architecture.md
      - CONTRIBUTING.md

theme:
  name: material
  font: false # or each page would fetch fonts
  palette: { primary: blue grey, accent: blue }
  features: [content.code.copy, navigation.footer, search.highlight]

extra:
  generator: false
  polyfills: [site/assets/iframe-worker.js] # without one of this name, the offline plugin links to a copy on the web
  run_notebooks: !ENV [RUN_NOTEBOOKS, true]
extra_css: [site/assets/manual.css]

hooks: [docs/site/hooks/repository.py, docs/site/hooks/reference.py, docs/site/hooks/notebooks.py]

plugins:
  - search
  - offline
  - mkdocstrings:
      handlers:
        python:
          paths: [src]
          options:
            docstring_style: numpy
            docstring_section_style: list
            docstring_options: { warnings: false } # types stand in the signatures alone
            extensions: [docs/site/hooks/docstrings.py]
            filters: ["!^_", "!^model_"]
            line_length: 100
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_heading: true
            show_root_full_path: false
            show_signature_annotations: true
            show_source: false

markdown_extensions:
  - md_in_html
  - pymdownx.highlight: { pygments_lang_class: true }
  - pymdownx.superfences
  - toc: { permalink: true, toc_depth: 2 }

validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
