"""The exercises that Den Haan, Judd and Juillard (2007) set for Model B."""
