site_name: Parametron
use_directory_urls: false # The site then works from disk, with no server.
strict: true
exclude_docs: tools/
hooks: [docs/tools/hooks.py]
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false # Nothing comes from the network.
  icon: { logo: material/sine-wave }
  features: [navigation.sections, navigation.footer, content.code.copy]
extra_css: [style.css]
extra: { generator: false }

markdown_extensions:
  - tables
  - toc: { permalink: true, toc_depth: 3 }
  - pymdownx.highlight
  - pymdownx.superfences

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            preload_modules: [circuitgen, envelope]
            heading_level: 3
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_bases: false
            show_labels: false
            show_signature: false
            members_order: source
            docstring_section_style: list
            docstring_options: { returns_multiple_items: false }
            filters: ["!^_"]

nav:
  - Learn:
      - Start here: index.md
      - Installing: install.md
      - Tutorial for researchers: researcher.md
      - Tutorial for designers: designer.md
      - Tutorial for your own oscillator: oscillator.md
  - Understand:
      - Circuit: circuit.md
      - Model: model.md
      - Validation: validation.md
      - Engines: engines.md
      - fastspice: fastspice.md
  - Build:
      - The board: board.md
      - The programmable board: programmable.md
      - Your own oscillator: custom.md
      - KiCad and the bench: building.md
      - Ordering a board: ordering.md
      - The controller: controller.md
      - The layout's parasitics: parasitics.md
      - Files and parts: hardware.md
      - Other simulators: simulators.md
  - Evidence:
      - Findings: findings.md
      - Benchmarks: benchmarks.md
  - Look up:
      - Glossary: glossary.md
      - Commands: commands.md
      - Settings: settings.md
      - Python: python.md
      - Outputs: reference.md
      - Problem files: formats.md
      - Studies: studies.md
      - Maintaining: maintaining.md
