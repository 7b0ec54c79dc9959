# A first try with open data: LIGO's hardware injections 3 and 16, in one day of the run O4a.
# It downloads up to 6 GB, and deletes each file once it has cut the two bands from it.
# Injection 16 should just stand out in a day. Injection 3 takes weeks, so expect only a limit.

hardware_injections: [3, 16]

# `start` and `end` are dates in UTC, or GPS times. Widen them, and the next run fetches the rest.
# To keep the files, add:  keep: strain
data:
  H1: {open_data: O4a, start: 2023-11-23, end: 2023-11-24}
  L1: {open_data: O4a, start: 2023-11-23, end: 2023-11-24}

inference:
  nested: none    # the posteriors are integrated. With `network`, dynesty samples them too
