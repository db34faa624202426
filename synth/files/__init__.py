"""Files in and out: users' tables, Touchstone matrices, and our own results."""

from synth.files.angle_tables import read_element_pattern, read_mask
from synth.files.embedded import read_embedded
from synth.files.layout import read_layout
from synth.files.nec import read_nec
from synth.files.patterns import read_patterns
from synth.files.patterns.hfss import write_ffd
from synth.files.results import csv_text, read_csv, read_saved, write_csv
from synth.files.storage import replace_files, write_bytes, write_text
from synth.files.touchstone import read_touchstone, write_touchstone
