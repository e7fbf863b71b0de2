"""What several test files share. They import it from here, and never from each other."""
