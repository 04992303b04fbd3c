"""The front panel: a page in the browser over the client. docs/panel.md shows it in use.

session.py holds the board, and starting.py sets it up. form.py and cell_fields.py have what the user chose, review.py
checks it, and meters.py reads an idle board. knobs.py, faults.py and pace.py work a simulated bench, and
virtual_knobs.py a virtual cell. product.py and captures.py watch the product.

runlogs.py logs a run, and history.py and journal.py keep it for the page. archive.py has the folder's earlier runs,
which logfile.py reads. view.py, wording.py, shown.py, plots.py and margins.py turn all that into the page, and
server.py serves it.
"""
