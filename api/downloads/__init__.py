"""Results as files: tables, figures and the bundle of everything."""
