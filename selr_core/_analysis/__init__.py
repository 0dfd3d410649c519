"""The user's choices: running them, and keeping them in files, links and scripts."""
