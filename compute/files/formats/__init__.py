"""File formats: from bytes to lines of text or named arrays. Nothing here knows of tables."""
