site_name: eegwatch
site_description: Real-time EEG analysis. A research tool, not a diagnostic device.
strict: true
# The built site opens from disk, and fetches nothing from other hosts.
use_directory_urls: false
theme:
  name: readthedocs
  highlightjs: false
extra_css: [manual.css]
exclude_docs: |
  *.py
  __pycache__/
hooks: [docs/site_hooks.py]
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - index.md
  - install.md
  - Tutorials:
      - tutorials/monitor.md
      - tutorials/archive.md
      - tutorials/benchmark.md
      - tutorials/clean.md
      - tutorials/own-study.md
      - tutorials/own-feature.md
      - tutorials/feedback.md
  - How-to:
      - amplifiers.md
      - monitoring.md
      - recording.md
      - evoked.md
      - feedback.md
      - teaching.md
      - following.md
      - live.md
      - review.md
      - cleaning.md
      - cleaning-files.md
      - archives.md
      - replaying.md
      - subjects.md
      - conditions.md
      - comparing.md
      - evaluation.md
      - training.md
      - adapting.md
      - decision.md
      - benchmarking.md
      - python.md
      - plugins.md
  - Reference:
      - reference/commands.md
      - reference/api.md
      - reference/measures.md
      - dashboard.md
      - formats.md
      - sessions.md
      - model-file.md
      - messages.md
      - glossary.md
  - Background:
      - model-card.md
      - methods.md
      - methods/connectivity.md
      - methods/microstates.md
      - methods/multiscale.md
      - methods/resting.md
      - methods/artifacts.md
      - methods/decision.md
      - papers.md
      - performance.md
      - privacy.md
      - architecture.md
