"""The one result type: relations, an index function, and their storage."""
