"""Translations: gettext files, and the code that says `Words` in a reader's language."""
