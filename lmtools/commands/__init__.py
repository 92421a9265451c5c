"""A module for each command. They import the library only once they run, so that --help is quick."""
