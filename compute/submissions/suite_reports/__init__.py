"""The report files of Den Haan, Judd and Juillard (2007), as participants send them."""
