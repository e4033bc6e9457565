"""MkDocs's hooks: pictures from the example bundles, and a link from each picture to its full size."""

import re
from pathlib import Path

from mkdocs.structure.files import File

ROOT = Path(__file__).parents[2]


def on_files(files, config):
    for path in sorted(ROOT.glob("netlists/*/schematic.svg")):
        files.append(
            File.generated(config, path.relative_to(ROOT).as_posix(), abs_src_path=str(path))
        )
    return files


def on_page_markdown(markdown, **_):
    inside = markdown.replace("](../netlists/", "](netlists/")
    return re.sub(r"^!\[.*\]\((.+)\)$", r"[\g<0>](\1)", inside, flags=re.M)
