"""Gene lists and files of sets. Which of their cells are genes is settled against the matrix."""
