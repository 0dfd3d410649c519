"""What every page uses: the session's analysis, text, charts and progress."""
