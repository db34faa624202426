"""Typesets the equations that GitHub does, `math` blocks and $`...`$, as MathML.

Browsers draw that themselves, so reading needs no script and no network.
"""

from latex2mathml.converter import convert
from markdown import Extension
from markdown.inlinepatterns import InlineProcessor


def on_config(config):
    fence = {"name": "math", "class": "equation", "format": _block}
    config.mdx_configs["pymdownx.superfences"] = {"custom_fences": [fence]}
    config.markdown_extensions.append(_InlineEquations())


def _block(latex, *_, **__):
    return f'<div class="equation">{convert(latex, display="block")}</div>'


class _Inline(InlineProcessor):
    def handleMatch(self, match, data):
        return self.md.htmlStash.store(convert(match[1])), *match.span()


class _InlineEquations(Extension):
    def extendMarkdown(self, md):
        md.inlinePatterns.register(_Inline(r"\$`(.+?)`\$", md), "math", 195)  # before code spans
