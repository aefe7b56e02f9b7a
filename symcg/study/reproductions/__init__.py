"""The papers' own studies, and their conclusions put to the test."""
