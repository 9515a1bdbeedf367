# `make docs` builds the manual into build/site. The site loads nothing from other hosts.
site_name: mucc
site_dir: build/site
strict: true
use_directory_urls: false # so that links also work in pages that are opened as files

theme:
  name: material
  font: false
  features: [content.code.copy, navigation.footer, search.highlight]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      # The same anchors as in the repository.
      slugify: !!python/object/apply:pymdownx.slugs.slugify { kwds: { case: lower } }

nav:
  - Home: index.md
  - Tutorials:
      - tutorials/first-run.md
      - tutorials/idea-to-paper.md
  - How-to guides:
      - how-to/own-network.md
      - how-to/traces.md
      - how-to/real-phones.md
      - how-to/faults.md
      - how-to/explain.md
      - how-to/read-the-report.md
      - how-to/sweep.md
      - how-to/compare.md
      - how-to/shortlist.md
      - how-to/write-a-protocol.md
      - how-to/no-bs.md
      - how-to/match.md
      - how-to/ray.md
      - how-to/cluster.md
      - how-to/learning.md
      - how-to/liars.md
      - how-to/python.md
  - Reference:
      - reference/commands.md
      - reference/settings.md
      - reference/inputs.md
      - reference/results.md
      - reference/program-api.md
      - reference/python-api.md
      - reference/link-presets.md
      - reference/glossary.md
  - Explanation:
      - explanation/paper-scheme.md
      - explanation/other-schemes.md
      - explanation/cost-model.md
      - explanation/radio.md
      - explanation/architecture.md
  - Findings: findings.md
extra_css: [site.css]
