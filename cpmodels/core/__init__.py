"""The vocabulary that every engine reads, and its checker."""
