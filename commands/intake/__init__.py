"""Reads books and meter files as people save them. It says what it cannot tell, never guesses."""
