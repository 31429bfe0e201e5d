# The quick checks. `make lint` adds types and the direction of imports.
repos:
  - repo: local
    hooks:
      - id: ruff-check
        name: ruff check
        entry: ruff check --fix --force-exclude
        language: python
        additional_dependencies: &ruff ["ruff>=0.17,<0.18"]
        types_or: [python, jupyter]
      - id: ruff-format
        name: ruff format
        entry: ruff format --force-exclude
        language: python
        additional_dependencies: *ruff
        types_or: [python, jupyter, markdown]
      - id: notebook-output
        name: notebooks hold no output
        entry: '"output_type":'
        language: pygrep
        types: [jupyter]
