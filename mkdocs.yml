# `mkdocs serve` shows the manual as a site; tests/run.sh builds it strictly to check its links.
site_name: ictus
use_directory_urls: false # so that the built site also opens from the disk
theme:
  name: readthedocs
  highlightjs: false # it would be fetched from the network
hooks: [.ci/mkdocs_hooks.py]
markdown_extensions:
  - toc: {permalink: true}
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
