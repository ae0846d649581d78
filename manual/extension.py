"""Lets Sphinx read Markdown that is written for the repository, and keeps the site offline."""

import re
from pathlib import Path
from typing import Any

from docutils import nodes
from math_core import LatexError, LatexToMathML
from plotly.offline import get_plotlyjs
from sphinx.application import Sphinx
from sphinx.util.logging import getLogger

from manual import BESIDE_DOCS, ROOT


def _adapt(app: Sphinx, name: str, source: list[str]) -> None:
    if app.env.doc2path(name).suffix != ".md":
        return
    text = source[0]
    # A bare $ is money, so only GitHub's two unambiguous marks are mathematics.
    text = re.sub(r"^\$\$\s*(.+?)\s*\$\$$", r"```math\n\1\n```", text, flags=re.M | re.S)
    text = re.sub(r"\$`([^`]+)`\$", r"{math}`\1`", text)
    # On the site, what lies beside docs/ lies inside it.
    text = re.sub(r"(\]\((?:\.\./)*)\.\./README\.md", r"\1index.md", text)
    text = re.sub(rf"(\]\((?:\.\./)*)\.\./(?={'|'.join(BESIDE_DOCS)}|notebooks)", r"\1", text)
    text = text.replace("](docs/", "](")
    source[0] = text + _menu(text) if name == "index" else text


def _menu(front_page: str) -> str:
    """Each row of the front page's tables is a part of the menu. A page in none is an error."""
    start = re.findall(r"\]\((routes/[^)#]+)\)", front_page)
    parts = {"Start here": list(dict.fromkeys(start))}
    for caption, links in re.findall(r"^\| (.+?) \| (.*\]\(.*)$", front_page, re.M):
        parts[caption] = re.findall(r"\]\(([^)#]+)\)", links)
    stems = (path.stem for path in (ROOT / "notebooks").glob("*.ipynb"))
    in_order = sorted(stems, key=lambda stem: int(stem.partition("-")[0]))
    parts["Notebooks"] = [f"notebooks/{stem}" for stem in in_order]
    return "".join(
        "\n".join(["\n```{toctree}", ":hidden:", f":caption: {caption}", *pages, "```\n"])
        for caption, pages in parts.items()
    )


def _typeset(writer: Any, node: nodes.Element) -> None:
    """Browsers draw MathML themselves, with no script."""
    is_block = isinstance(node, nodes.math_block)
    try:
        mathml = LatexToMathML().convert_with_local_state(node.astext(), displaystyle=is_block)
    except LatexError as error:
        getLogger(__name__).warning("%s in %s", error, node.astext(), location=node)
    else:
        writer.body.append(f'<div class="equation">{mathml}</div>' if is_block else mathml)
    raise nodes.SkipNode


def _load_plotly(app: Sphinx, page: str, template: str, context: dict[str, Any], _: object) -> None:
    """The theme loads scripts at the end of a page, which is too late for the figures."""
    if page.startswith("notebooks/"):
        context["body"] = '<script src="../_static/plotly.min.js"></script>' + context["body"]


def _copy_plotly(app: Sphinx) -> None:
    static = Path(app.outdir, "_static")
    static.mkdir(parents=True, exist_ok=True)
    (static / "plotly.min.js").write_text(get_plotlyjs(), "utf-8")


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("source-read", _adapt)
    app.connect("builder-inited", _copy_plotly)
    app.connect("html-page-context", _load_plotly)
    app.add_html_math_renderer("mathml", (_typeset, None), (_typeset, None))
    return {"parallel_read_safe": True, "parallel_write_safe": True}
