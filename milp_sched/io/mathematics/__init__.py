"""A Pyomo model as mathematics, made from the code that is solved.

terms.py      pieces of LaTeX, and the brackets between them
symbols.py    a symbol for each component, and for the plain Python data that rules read
source.py     the syntax tree of a rule, and the values of its parts in each row
rules.py      a rule in indexed form
rows.py       a row as it stands, where there is no such form
listing.py    the lines of a whole model
document.py   those lines as LaTeX and as Markdown
"""
