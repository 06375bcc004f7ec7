"""Tables: from text, worksheets or named arrays to checked columns in a known layout."""
