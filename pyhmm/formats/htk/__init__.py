"""HTK's files, as plain records."""
