"""One module a page, listed in `shell.PAGES`. Streamlit gives a folder named "pages" its own meaning."""
