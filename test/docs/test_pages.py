"""The docs hang together."""

import re
from pathlib import Path

import pytest

from benchmarks.markdown import fill, table

ROOT = Path(__file__).resolve().parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), anchor


def test_the_readme_links_to_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []


def test_a_measured_table_replaces_the_old_one_and_nothing_else(tmp_path):
    page = tmp_path / "page.md"
    page.write_text("before\n<!-- a -->\nold\n<!-- /a -->\n<!-- b -->\nkept\n<!-- /b -->\n")
    fill([page], {"a": table(["x", "y"], [[0.1, None], [1234.5, "\\1"]])})
    new = "| x | y |\n|---|---|\n| 0.100 | – |\n| 1234 | \\1 |"
    assert (
        page.read_text(encoding="utf-8")
        == f"before\n<!-- a -->\n\n{new}\n\n<!-- /a -->\n<!-- b -->\nkept\n<!-- /b -->\n"
    )
    with pytest.raises(LookupError, match="no page has a place for c"):
        fill([page], {"c": "lost"})
