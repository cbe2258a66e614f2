"""Case files, the stages of a study, and the files that they store."""
