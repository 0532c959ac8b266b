"""The stated limits. Each lies well above real use, and is checked before memory is taken."""

MAX_FILE_BYTES = 2 * 1024**3  # also what an archive may inflate to
MAX_INFLATION = 200  # inflated size over packed size; real tables stay under 50
MAX_COLUMNS = 10_000
MAX_STEPS = 50_000_000  # rows of a file, and time steps with gaps counted, over all series
MAX_CELLS = 250_000_000  # rows or steps, times columns
MAX_SHEET_CELLS = 30_000_000  # of a spreadsheet, from A1 to its farthest cell

MAX_HORIZON = 10_000
MAX_LAGS = 1_000_000  # offered of one column, before those beyond the record are dropped
MAX_WARM_UP = 10_000  # rows
MAX_POPULATION = 10_000
MAX_WEIGHTS = 1_000_000  # of one network
MAX_WORKERS = 4096
