"""The command-line programs. The scripts in apps/ and the installed commands call these."""
