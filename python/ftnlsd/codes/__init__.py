"""Error-correcting codes behind one interface; a file for each code."""
