"""Work that is shared among threads here, or among the jobs of a launcher."""
