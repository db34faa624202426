"""Pattern measures: fields in, named numbers out."""
