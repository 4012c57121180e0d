"""The pages about people: signing in, joining, members, tokens, and everybody in the installation."""
