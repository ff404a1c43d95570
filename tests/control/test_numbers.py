import re
from collections import Counter

from tests.support.needs import ROOT


def test_no_name_stands_for_two_numbers_in_the_core():
    sources = [path.read_text() for path in (ROOT / "regulator" / "control").rglob("*.py")]
    names = Counter(
        name for text in sources for name in re.findall(r"^_?([A-Z][A-Z_]*) = \(?\d", text, re.M)
    )
    assert names["OPEN_HOLD_S"] == 1
    assert [name for name, count in names.items() if count > 1] == []
