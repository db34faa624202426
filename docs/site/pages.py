"""Makes a site of pages that are written to be read in the repository.

The README is its front page, and a file or folder outside docs/ that a page links to gets a page.
"""

import posixpath
import re
from pathlib import Path

from mkdocs.structure.files import File

ROOT = Path(__file__).resolve().parents[2]
DOCS = ROOT / "docs"

# Code comes first, so that what looks like a link inside it is passed over.
_LINK = re.compile(r'(?s:```.*?```)|`[^`\n]*`|(\]\(|src=")([\w./-]+)(?=[#)"])')
_LANGUAGES = {".py": "python", ".toml": "toml", ".yml": "yaml", ".cff": "yaml"}
_PICTURES = (".png", ".svg", ".jpg")


def on_config(config):
    sections = {title: pages for section in config.nav for title, pages in section.items()}
    listed = [page for pages in sections.values() for page in pages]
    found = (path.relative_to(DOCS).as_posix() for path in sorted(DOCS.rglob("*.md")))
    sections["How-to"] += [page for page in found if page not in listed]


def on_files(files, config):
    waiting, done = [ROOT / "README.md", *DOCS.rglob("*.md")], set()
    while waiting:
        if (path := waiting.pop()) in done:
            continue
        done.add(path)
        address = _address(path)
        if path.suffix in _PICTURES:
            files.append(File.generated(config, address, abs_src_path=str(path)))
            continue
        text, outside = _relinked(path)
        waiting += outside
        if page := files.get_file_from_path(address):
            page.content_string = text
        else:
            files.append(File.generated(config, address, content=text))


def _address(path):
    """Where the site has a file or folder of the repository."""
    if path == ROOT / "README.md":
        return "index.md"
    if path.is_relative_to(DOCS):
        return path.relative_to(DOCS).as_posix()
    name = path.relative_to(ROOT).as_posix().lstrip(".")  # MkDocs leaves hidden folders out
    return f"source/{name}" + ("" if path.suffix in (".md", *_PICTURES) else ".md")


def _relinked(path):
    """Its page, with links as the site needs them, and what those lead to outside docs/."""
    folder, outside = path if path.is_dir() else path.parent, []

    def relink(match):
        target = match[2] and (folder / match[2]).resolve()
        if not (target and target.exists() and target.is_relative_to(ROOT)):
            return match[0]  # MkDocs reports a broken link
        if not target.is_relative_to(DOCS):
            outside.append(target)
        return match[1] + posixpath.relpath(_address(target), posixpath.dirname(_address(path)))

    return _LINK.sub(relink, _markdown(path)), outside


def _markdown(path):
    if path.suffix == ".md":
        return path.read_text(encoding="utf-8")
    head = f"---\nsearch: {{exclude: true}}\n---\n# {path.relative_to(ROOT).as_posix()}\n\n"
    if path.is_dir():
        names = sorted(each.name for each in path.iterdir() if each.name[0] not in "._")
        return head + "".join(f"- [{name}]({name})\n" for name in names)
    text = path.read_text(encoding="utf-8", errors="replace")
    return f"{head}````{_LANGUAGES.get(path.suffix, '')}\n{text}\n````\n"
