"""Text for XML and HTML."""

from html import escape

from .escaping import Escaping, plain
from .strings import encode


def markup(text: str) -> str:
    """Safe between tags and in attributes, and valid UTF-8."""
    return escape(plain(encode(text).decode(errors="replace"))).replace("&#x27;", "&apos;")


markup_strings = Escaping(markup)
