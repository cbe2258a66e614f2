"""One function for each rule of the workflow: a case and files in, files out."""
