# `make site` builds the manual into site/. It fetches nothing from the network, when built or when read.
site_name: firmsweep
site_description: Heterogeneous-firm growth models, from firm data to large grids of counterfactuals
strict: true
hooks: [tools/site/hooks.py]
extra_css: [assets/manual.css]
use_directory_urls: false
extra: {generator: false}

validation: {omitted_files: warn, absolute_links: warn, unrecognized_links: warn, anchors: warn}

theme:
  name: material
  font: false
  palette: {primary: white, accent: indigo}
  features: [navigation.footer, navigation.indexes, navigation.top, content.code.copy, search.highlight]

markdown_extensions:
  - pymdownx.arithmatex: {generic: true}
  - pymdownx.highlight: {pygments_lang_class: true}
  - pymdownx.superfences
  - sane_lists
  - toc: {permalink: true}

nav:
  - Home: index.md
  - Tutorial: tutorial.md
  - Running:
      - studies.md
      - python.md
      - outputs.md
      - report.md
      - figures.md
      - clusters.md
  - Asking a model:
      - sweeps.md
      - transitions.md
      - policy-search.md
      - comparisons.md
      - who-gains.md
      - calibration.md
      - sensitivity.md
      - accuracy.md
  - The papers' models:
      - pecking_order: models/pecking_order.md
      - long_shadows: models/long_shadows.md
      - vintage_adoption: models/vintage_adoption.md
      - product_lines: models/product_lines.md
      - rd_spillovers: models/rd_spillovers.md
      - replication.md
  - The classics:
      - hopenhayn: models/hopenhayn.md
      - hopenhayn_rogerson: models/hopenhayn_rogerson.md
      - buera_shin: models/buera_shin.md
      - akcigit_kerr: models/akcigit_kerr.md
      - acemoglu_et_al: models/acemoglu_et_al.md
  - Writing a model:
      - own-model.md
      - toolkit.md
  - Data and estimators:
      - panels.md
      - compustat.md
      - reading.md
      - open-data.md
      - patents.md
      - simulated-export.md
      - formulas.md
      - regressions.md
      - Production functions: acf.md
  - The papers' evidence:
      - pecking_order: evidence/pecking_order.md
      - long_shadows: evidence/long_shadows.md
      - product_lines: evidence/product_lines.md
      - rd_spillovers: evidence/rd_spillovers.md
  - Reference:
      - reference/index.md
      - reference/study.md
      - reference/site.md
      - reference/commands.md
      - reference/python.md
      - pecking_order: reference/pecking_order.md
      - long_shadows: reference/long_shadows.md
      - vintage_adoption: reference/vintage_adoption.md
      - product_lines: reference/product_lines.md
      - rd_spillovers: reference/rd_spillovers.md
      - hopenhayn: reference/hopenhayn.md
      - hopenhayn_rogerson: reference/hopenhayn_rogerson.md
      - buera_shin: reference/buera_shin.md
      - akcigit_kerr: reference/akcigit_kerr.md
      - acemoglu_et_al: reference/acemoglu_et_al.md
  - About:
      - citing.md
      - performance.md
      - development.md
