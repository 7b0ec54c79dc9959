"""Check the built site:  python docs/site/links.py FOLDER

Every link within it must lead to a file and an anchor that it has. It must load nothing from
another host. Sphinx checks the pages' own links, but not the theme's, or those in raw HTML.
"""

import re
import sys
from pathlib import Path
from urllib.parse import unquote, urlsplit

from bs4 import BeautifulSoup


def addresses(page):
    """Each address in a page, and whether a browser loads it without being asked."""
    for tag in page.find_all(href=True):
        yield tag["href"], tag.name != "a"
    for tag in page.find_all(src=True):
        yield tag["src"], True


def faults(site):
    site = site.resolve()
    pages = {path: BeautifulSoup(path.read_bytes(), "html.parser") for path in site.rglob("*.html")}
    if not pages:
        yield f"{site}: has no pages"
    anchors = {path: {tag["id"] for tag in page.find_all(id=True)} for path, page in pages.items()}
    for path, page in pages.items():
        name = path.relative_to(site)
        for address, is_loaded in addresses(page):
            parts = urlsplit(address)
            if parts.netloc and is_loaded:
                yield f"{name}: loads {address} from another host"
            if parts.netloc or parts.scheme:
                continue
            target = (path.parent / unquote(parts.path)).resolve() if parts.path else path
            if not (target.is_file() and target.is_relative_to(site)):
                yield f"{name}: {address} leads to no file"
            elif parts.fragment and unquote(parts.fragment) not in anchors.get(target, ()):
                yield f"{name}: {address} leads to no anchor"
    for path in site.rglob("*.css"):
        loaded = r"""(?:url\(|@import)\s*["']?((?:https?:)?//[^"')\s]+)"""
        for address in re.findall(loaded, path.read_text()):
            yield f"{path.relative_to(site)}: loads {address} from another host"


if __name__ == "__main__":
    sys.exit("\n".join(faults(Path(sys.argv[1]))) or 0)
