"""Web pages and the HTML report. They load nothing from the internet and need no build step."""
