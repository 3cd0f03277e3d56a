site_name: hazardmap
strict: true
use_directory_urls: false # So that the site also works from a folder.
hooks: [scripts/site_pages.py]
theme:
  name: readthedocs
  highlightjs: false # It would be fetched from elsewhere.
extra_css: [site.css]
markdown_extensions: [pymdownx.superfences]
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
nav:
  - index.md
  - Installing: install.md
  - First map: first-map.md
  - Guides:
      - forecast.md
      - after-an-earthquake.md
      - runout.md
      - sharing.md
      - strengths.md
      - landslide-index.md
      - decisions.md
      - large-regions.md
      - records.md
      - sections.md
      - transects.md
      - deep-slides.md
      - back-analysis.md
      - python.md
  - Reference:
      - commands.md
      - plugin.md
      - api.md
      - scenario.md
      - section-file.md
      - transects-file.md
      - deep-slides-file.md
      - study-file.md
      - inputs.md
      - downloads.md
      - results.md
      - exposure.md
      - Real data: data.md
      - versions.md
  - Methods:
      - The forecast: forecast-method.md
      - methods.md
      - Runout: runout-method.md
      - Records: records-method.md
      - Deep slides: slope-methods.md
      - Back-analysis: back-analysis-method.md
      - validation.md
      - performance.md
      - architecture.md
