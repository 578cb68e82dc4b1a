"""A message is judged by its facts, such as a line, a value and an option, not by its wording."""

import re


def assert_names(message, *facts):
    """Each fact must stand apart, so that `line 1` is not found in `line 12`."""
    for fact in map(str, facts):
        assert re.search(rf"(?<!\w){re.escape(fact)}(?!\w)", message), f"{fact}: {message}"
