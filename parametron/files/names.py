"""The names of the files that a run adds to a bundle, and of a study's files."""

RESULT_FILE = "result.json"
ARRAYS_FILE = "envelopes.npz"
REPORT_FILE = "report.html"
RAW_FILE = "waveform.raw"
RESULT_FILES = (RESULT_FILE, ARRAYS_FILE, REPORT_FILE, RAW_FILE)
DESIGN_KEY = "design"
"""The key in result.json for the design that ran, used when the run did not write the bundle beside it."""

OSCILLATOR_FILE = "oscillator.json"

STUDY_FILE = "study.sqlite"
RUNS_TABLE = "runs.csv"
SUMMARY_TABLE = "summary.csv"
RANKING_TABLE = "ranking.csv"
