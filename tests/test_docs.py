import re
import shlex

import pytest

from tests.support import ROOT, SAMPLES

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
EXAMPLES = {
    f"{page.stem}-{number}": code
    for page in PAGES
    for number, code in enumerate(re.findall(r"```python\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL))
}
COMMANDS = {
    line
    for page in PAGES
    for line in re.findall(r"^otsu-cbo (.*docs/examples.*)", page.read_text("utf-8"), re.MULTILINE)
}


@pytest.mark.parametrize("code", EXAMPLES.values(), ids=EXAMPLES)
def test_example_runs_and_prints_nothing(code, tmp_path, capsys):
    (tmp_path / "sample_images").symlink_to(SAMPLES)
    exec(code, {})
    assert capsys.readouterr() == ("", "")


@pytest.mark.parametrize("line", sorted(COMMANDS))
def test_command_on_an_example_runs_without_a_warning(line, cli, tmp_path):
    (tmp_path / "docs").symlink_to(ROOT / "docs")
    outcome = cli(*shlex.split(line, comments=True))
    assert (outcome.status, outcome.err) == (0, "")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


def test_ci_runs_the_readmes_test_command():
    (command,) = re.findall(r"^python3 .*pytest$", PAGES[0].read_text(encoding="utf-8"), re.MULTILINE)
    assert command in (ROOT / ".ci" / "run").read_text()
