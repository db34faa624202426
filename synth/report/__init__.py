"""Reports: one HTML file that works offline, and the same verdict for a notebook."""

from synth.report.run import run_notebook_html, write_run_report
