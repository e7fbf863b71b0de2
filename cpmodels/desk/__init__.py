"""The dispatcher's desk: a session behind a page and a JSON API, with a journal."""
