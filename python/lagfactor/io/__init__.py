"""Reading panels from files, in four stages.

1. `containers` opens the file. Text and sheets become UTF-8 (`decoding`, `workbooks`); formats with types
   become a `Table` at once (`typed`).
2. `delimited` makes a `Table` of text: `lines`, then `sections` finds the rows, `header` their names, and
   `body` their cells.
3. `layouts` holds a recogniser for each way to lay out a panel. The first with evidence makes a `Draft`.
4. `finish` puts the draft on one calendar, oldest row first, and says what was understood.
"""
