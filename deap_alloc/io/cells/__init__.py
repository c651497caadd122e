"""The tolerance layer: from a file as people save it to text, JSON, or sheets of cells, names and numbers.

Every reader starts here, and none deals with encodings, separators, workbooks or spellings itself.
"""

from .document import parse_json
from .lines import Lines
from .names import name_key
from .numbers import Numbers
from .sheet import Cells, Sheet
from .source import Source

__all__ = ["Cells", "Lines", "Numbers", "Sheet", "Source", "name_key", "parse_json"]
