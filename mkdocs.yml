site_name: optfw
site_description: Multi-objective engineering design in Python
site_dir: build/manual
strict: true
exclude_docs: |
  /*.py
  /site/*.py
  __pycache__/

not_in_nav: /files/  # copies from outside docs/

validation:
  omitted_files: warn  # so a page that is missing below fails the build
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: readthedocs
  highlightjs: false  # it would come from another host; Pygments colours the code instead
  navigation_depth: 3
extra_css: [site/code.css, site/style.css]

hooks: [docs/site/hooks.py]

markdown_extensions:
  - attr_list
  - pymdownx.highlight: { css_class: codehilite }
  - pymdownx.superfences
  - toc: { toc_depth: 3 }

plugins:
  - search:
      separator: '[\s\-,:!=\[\]()"`/]+|\.(?!\d)'  # so that "optimize" finds "of.optimize(...)"
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            extensions: [docs/site/examples.py]
            docstring_section_style: list
            # One entry may describe several arguments, as in "low, high: the bounds".
            docstring_options: { warn_unknown_params: false, warn_missing_types: false }
            filters: ["!^_"]
            inherited_members: true
            line_length: 80
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_signature_annotations: true
            show_source: false

nav:
  - Home: README.md
  - Tutorials:
      - define.md
      - run.md
      - decide.md
      - first-experiment.md
      - notebook.md  # from notebook.ipynb
      - from-other-tools.md
  - Gallery:
      - All studies: gallery/README.md
      - gallery/shaft.md
      - gallery/ten-bar.md
      - gallery/bracket.md
      - gallery/vessel.md
      - gallery/sellar.md
      - gallery/trials.md
      - gallery/rig.md
      - gallery/drivers.md
  - How-to guides:
      - Describe the problem:
          - arrays.md
          - conditions-and-orders.md
          - input-constraints.md
          - gradients.md
          - noise.md
      - Connect a model:
          - external.md
          - workbooks.md
          - openmdao.md
      - Work with experiments:
          - experiments.md
          - plans.md
      - Search:
          - drivers.md
          - workers.md
          - failures.md
          - long-runs.md
          - ask-and-tell.md
          - reuse.md
          - slurm.md
          - compare.md
      - Examine a design:
          - report.md
          - analyses.md
          - axiomatic.md
      - extending.md
  - Explanation:
      - driver-quality.md
      - local-steps.md
      - fit-statistics.md
      - benchmarks.md
      - architecture.md
      - The fourteen papers:
          - Overview: problems/README.md
          - problems/barrel-modal.md
          - problems/concept-selection.md
          - problems/cyclic-plasticity.md
          - problems/drill-press.md
          - problems/fsw-6063.md
          - problems/fsw-plates.md
          - problems/harvester-linkage.md
          - problems/path-generator.md
          - problems/powder-dondelark.md
          - problems/spatial-dwell.md
          - problems/spindle-chatter.md
          - problems/spring.md
          - problems/steel-ratcheting.md
          - problems/variable-stroke.md
  - Reference:
      - study-files.md
      - model-outputs.md
      - command-line.md
      - python-api.md
      - Classes and functions:  # docs/site/hooks.py writes these from the docstrings
          - api/optfw.md
          - api/optfw.drivers.md
          - api/optfw.plotting.md
          - api/optfw.testing.md
      - tables.md
      - run-folder.md
      - resuming.md
      - glossary.md
