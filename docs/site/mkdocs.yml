# CONTRIBUTING.md says how to build the site.
site_name: cirq_nativeswap
docs_dir: ..
site_dir: ../../build/site
exclude_docs: |
  /site/*
  !/site/style.css
  *.py
  __pycache__/
use_directory_urls: false # So that the pages open from the disk, without a server.
strict: true
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false # The site fetches nothing.
  features: [content.code.copy, navigation.footer, navigation.tabs]
extra_css: [site/style.css]

markdown_extensions:
  - admonition
  - pymdownx.betterem # Leaves the star of T2* alone.
  - pymdownx.highlight: { pygments_lang_class: true }
  - pymdownx.superfences
  - toc: { permalink: true }

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [../..]
          options:
            docstring_section_style: list
            extensions: [doctest_blocks.py]
            filters: ["!^_"]
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_root_full_path: false
            show_root_heading: true
            show_source: false

hooks: [notebook_pages.py, reference_pages.py, repository_pages.py]

# The hooks add a page to "Notebooks" for each notebook, and to "Python" for each section of api.md.
nav:
  - Home: index.md
  - Tutorials:
      - tutorials/first-circuit.md
      - tutorials/maxcut.md
      - tutorials/cancelling-errors.md
      - tutorials/hundred-nodes.md
  - How-to guides:
      - Compile a placed circuit: compiling.md
      - Place and route a circuit: routing.md
      - Compile QAOA: qaoa.md
      - Solve a problem: solving.md
      - Evolve a Hamiltonian: evolution.md
      - Compile Qiskit's circuits: qiskit.md
      - Run on IBM's chips: ibm.md
      - Resume a run: resuming.md
      - Run on Google's chips: google.md
      - Simulate a noisy chip: noise.md
      - Predict a result: predicting.md
      - Mitigate readout error: readout.md
      - Cut distant gates: virtual-gates.md
      - Benchmark gates: experiments.md
      - Use processes and clusters: clusters.md
      - Add a device: adding-a-device.md
  - Explanations:
      - architecture.md
      - averaging.md
      - decoupling.md
      - cross-resonance.md
      - exchange-gates.md
      - charts.md
      - figures.md
      - papers.md
  - Notebooks:
      - notebooks/index.md
  - Reference:
      - Python:
          - api.md
      - command-line.md
      - File formats: files.md
      - conventions.md
      - limits.md
  - Contributing: contributing.md
