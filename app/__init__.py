"""The service: database, feeds, use cases, API and command line."""

import gc

# Catalogues make millions of short-lived rows, which the collector would by default scan again and again.
gc.set_threshold(200_000)
