# The manual's site. Zensical builds it, and reads this file in MkDocs' format.
site_name: ecgbench
site_description: Compare ECG heartbeat classifiers on patients they have never seen
use_directory_urls: false # so that the pages also open as files
strict: true
docs_dir: build/pages # which docs/gather_pages.py fills

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  variant: classic
  font: false # nothing is loaded from other sites
  features: [navigation.sections, navigation.footer, content.code.copy]
extra_css: [site.css]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3
      # The same anchors as GitHub makes, so that one link works in both places.
      slugify: !!python/object/apply:pymdownx.slugs.slugify { kwds: { case: lower } }

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: numpy
            docstring_section_style: list
            heading_level: 3
            members: false
            members_order: source
            separate_signature: true
            show_bases: false
            show_root_heading: true
            show_root_full_path: false
            show_source: false

nav:
  - Home: README.md
  - Learn:
      - tutorial.md
      - glossary.md
      - Notebooks:
          - notebooks/1_beats_and_features.md
          - notebooks/2_jitter_ablation.md
          - notebooks/3_your_own_method.md
          - notebooks/4_your_own_network.md
  - How to:
      - running.md
      - comparing.md
      - reproducing.md
      - benchmark.md
      - wearables.md
      - assisted.md
      - own-method.md
      - search.md
      - networks.md
      - own-data.md
      - python.md
      - labelling.md
      - review.md
      - training.md
  - Reference:
      - settings.md
      - evaluation.md
      - statistics.md
      - methods.md
      - data.md
      - files.md
      - model-card.md
      - api.md
  - Results:
      - ranking.md
      - Detectors, quality, assistance: results.md
  - The project:
      - upgrading.md
      - CONTRIBUTING.md
      - development.md
