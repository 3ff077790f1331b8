"""The command line: parse arguments, call the library, print. A command imports the library only when it runs."""
