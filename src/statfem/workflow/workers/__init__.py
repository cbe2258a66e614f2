"""Local jobs are forked from one process that has loaded the libraries, which would take each of them seconds."""
