site_name: boxqp
site_description: Convex, nonconvex and mixed-integer quadratic programming with verified statuses
strict: true
use_directory_urls: false
hooks: [scripts/site_pages.py]
watch: [boxqp, examples, README.md]

theme:
  name: material
  font: false
  features: [navigation.sections, navigation.footer, content.code.copy]

validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - tables
  - toc: {permalink: true, toc_depth: 3}
  - pymdownx.highlight
  - pymdownx.superfences

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            allow_inspection: false
            heading_level: 3
            show_root_heading: true
            show_source: false
            show_bases: false
            separate_signature: true
            merge_init_into_class: true
            members_order: source
            filters: ["!^_"]

nav:
  - Home: index.md
  - Learn:
      - Which call?: choosing.md
      - CVXPY: tutorials/cvxpy.md
      - Pyomo: tutorials/pyomo.md
      - Arrays: tutorials/arrays.md
      - Examples: examples.md
  - Manual:
      - Arrays and settings: api.md
      - CVXPY: cvxpy.md
      - Pyomo: pyomo.md
      - Statuses: statuses.md
      - Global optima: global.md
      - Integer variables: integers.md
      - Cones: cones.md
      - Vertices and conflicts: vertices.md
      - Penalized rows: penalties.md
      - Nonlinear programs: sqp.md
      - Files and the command line: files.md
      - Multistart and batches: parallel.md
  - Methods:
      - How one is chosen: methods/auto.md
      - Box: methods/box.md
      - Dense: methods/dense.md
      - Interior: methods/interior.md
      - Simplex: methods/simplex.md
      - Working set: methods/working_set.md
      - Least squares: methods/least_squares.md
      - KKT systems: methods/kkt.md
  - Look up:
      - Reference: reference.md
      - Glossary: glossary.md
      - Benchmarks: benchmarks.md
      - Bibliography: bibliography.md
  - Develop:
      - Contributing: contributing.md
      - Architecture: architecture.md
