"""The files that a run adds to a bundle."""

RESULT_FILE = "result.json"
ARRAYS_FILE = "envelopes.npz"
REPORT_FILE = "report.html"
RAW_FILE = "waveform.raw"
RESULT_FILES = (RESULT_FILE, ARRAYS_FILE, REPORT_FILE, RAW_FILE)
