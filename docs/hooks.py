"""MkDocs hooks: they list any page that the nav leaves out, and turn GitHub's notation for maths into MathML.

A browser draws MathML by itself, so the site needs no script for its equations.
"""

import html
import re
from pathlib import Path

from latex2mathml.converter import convert

BLOCK = re.compile(r'<pre class="math"><code>(.*?)</code></pre>', re.DOTALL)  # from a fence marked `math`
INLINE = re.compile(r"\$<code>(.*?)</code>\$", re.DOTALL)  # from $`x`$


def on_config(config):
    listed = re.findall(r"[\w-]+\.md", str(config.nav))
    if others := sorted(page.name for page in Path(config.docs_dir).glob("*.md") if page.name not in listed):
        config.nav.append({"More": others})


def on_page_content(content, **_):
    content = BLOCK.sub(lambda match: f"<p>{convert(html.unescape(match[1]), display='block')}</p>", content)
    return INLINE.sub(lambda match: convert(html.unescape(match[1])), content)
