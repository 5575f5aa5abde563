"""The data types that every search and alignment method shares."""
