"""The blocks that a page is made of, their HTML, and the files that they become."""
