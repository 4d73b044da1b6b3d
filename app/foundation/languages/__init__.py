"""Translations. Text is written and stored in English, and is translated when it is shown."""
