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
      - Forecast the landslides: forecast.md
      - Map what they hit: runout.md
      - Share a map: sharing.md
      - Choose strengths: strengths.md
      - Map an earthquake that just happened: after-an-earthquake.md
      - Rank ground, and calibrate: landslide-index.md
      - Return periods, exposure and zones: decisions.md
      - Map a large region: large-regions.md
      - Slide a block on records: records.md
      - Analyse a section: sections.md
      - Analyse a whole bluff: transects.md
      - Search a DEM for deep slides: deep-slides.md
      - Size a past earthquake: back-analysis.md
      - Work from Python: python.md
  - Reference:
      - Commands: commands.md
      - Scenario file: scenario.md
      - Inputs: inputs.md
      - Results: results.md
      - Real data: data.md
      - Versions: versions.md
  - Methods:
      - Equations: methods.md
      - Validation: validation.md
      - Performance: performance.md
      - Architecture: architecture.md
