"""One module for each kind of question, and the process in which they are answered."""
