"""One module a family of file formats, each turning a file into tables."""
