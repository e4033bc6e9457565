"""Helpers that several test files share."""

import os
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent
INSTANCES = Path(os.environ.get("PARAMETRON_INSTANCES", ROOT.parent / "shared" / "instances"))
needs_instances = pytest.mark.skipif(
    not INSTANCES.is_dir(), reason="no public instances: set PARAMETRON_INSTANCES to their folder"
)
