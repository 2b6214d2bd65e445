"""The questions that a reviewer asks of a network. docs/questions.md has them, with their methods."""
