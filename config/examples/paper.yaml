# The test in D'Onofrio et al., "py5vec: a modular Python package for the 5-vector method":
# LIGO's hardware injections 3 and 16 in all of the run O4a, in H1, in L1 and in their network.
# It downloads about 1 TB, and deletes each file once it has cut the two bands from it.
# Stop it whenever you like. The next run goes on where it was.

hardware_injections: [3, 16]    # 3 is an isolated star, and 16 is in a binary

# To keep the files, add:  keep: strain
data:
  H1: {open_data: O4a}
  L1: {open_data: O4a}

method: exact     # or published: the paper's own equations, which ignore gaps

inference:
  likelihood: gaussian
  nested: none    # the posteriors are integrated. With `all`, dynesty samples them too

variants:
  student_t: {inference: {likelihood: student_t}}
