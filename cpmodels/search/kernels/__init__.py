"""The compiled part of the search. The cache's name covers every file in this folder."""
