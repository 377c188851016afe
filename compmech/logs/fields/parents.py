"""A parent's id, however it is written: in a list of ancestors, in a printed object, or as the start of a path."""

import re

PATH_MARKS = "._/-:"
_ITEM = re.compile(r"""[^\s,'"\[\]]+""")
_ID_IN_OBJECT = re.compile(
    r"""(?i)[{(,]\s*+['"]?(?:(?:in_?)?reply_?to_?)?(?:msg|message|comment|post|status)?_?id['"]?\s*+[:=]\s*+['"]?([^\s,'"})]+)"""
)
# In a Telegram forum every message names its topic. Only a true reply also names it as its top.
_IN_TOPIC = re.compile(r"(?i)forum_topic\W+true")
_HAS_TOP = re.compile(r"reply_to_top_id\W+\d")
MAY_HOLD_ONE = r"^[\[{]|^[A-Za-z]+\("


def parent_in(cell: str) -> str:
    """Empty if there is none.

    >>> [parent_in(cell) for cell in ("['a', 'b']", "{'_': 'Header', 'reply_to_msg_id': 7}", "Header(id=8)", "9", "[]")]
    ['b', '7', '8', '9', '']
    """
    if not re.match(MAY_HOLD_ONE, cell):
        return cell
    if cell.startswith("[") and "{" not in cell:
        return "".join(_ITEM.findall(cell)[-1:])
    if cell.startswith("[") or (_IN_TOPIC.search(cell) and not _HAS_TOP.search(cell)):
        return ""
    return found[1] if (found := _ID_IN_OBJECT.search(cell)) else ""


def parent_in_path(path: str, mark: str, is_own_id: bool) -> str:
    """A path ends in its post. If it `is_own_id`, the parent's is all the rest; otherwise only the step before.

    >>> parent_in_path("2_1_3", "_", True), parent_in_path("0.12.34", ".", False), parent_in_path("2", "_", True)
    ('2_1', '12', '')
    """
    above = path.rpartition(mark)[0]
    return above if is_own_id else above.rpartition(mark)[2]
