"""Small pieces of English."""


def counted(count: int, noun: str) -> str:
    """The number with its noun.

    >>> counted(1, "panel"), counted(1200, "reading")
    ('1 panel', '1,200 readings')
    """
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
