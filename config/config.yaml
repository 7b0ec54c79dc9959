# A py5vec analysis. Paths start from the folder that holds config/.
# As it stands, this file runs the demo. For your own data:
#   1. name your files under `pulsars` and `data`;
#   2. delete the last part of this file, from the line "THE DEMO" to the end.
# The other values shown are the defaults, except that `population` is off unless it is given.

pulsars: demo/pulsars/*.par       # a path, a glob, or a list of them

# BSD, SFDB, SFT, strain or heterodyned files, recognised by their content.
# In a pattern, {pulsar} stands for the par file's PSRJ:  H1: data/H1/*_{pulsar}_*.hdf5
# The long form takes options:  L1: {files: frames/*.gwf, segments: L1.txt, channel: L1:STRAIN}
# Or fetch public strain:  H1: {open_data: O4a, start: 2023-11-01, end: 2023-12-01}
# Or simulate:  ET: {simulate: {noise: ET-D, start: 1700000000, days: 365, duty: 0.85}}
# A list of such blocks is a list of observing runs, and each may name its own `par`.
data:
  H1: demo/H1/*.mat
  L1: demo/L1/*.mat
  V1: demo/V1/*.mat

searches: [targeted]              # also marginalised, narrowband, transient, wandering, two_harmonics, polarisations

population:                       # combine the targeted results; remove this block to switch it off
  exclude: []                     # pulsars to leave out

# catalogue: psrcat.db            # the ATNF catalogue, for distances and cluster membership
# distances: distances.csv        # your own: pulsar, distance_kpc, distance_error_kpc, reference
# lines: {H1: [known.csv, unidentified.csv]}    # instrumental lines, as LIGO publishes them

method: exact                     # or published: the paper's equations, which ignore gaps
demodulator: auto                 # or lal, cwinpy, snag, pint
harmonic: 2                       # the frequency of emission, over the spin frequency

inference:
  likelihood: gaussian            # or student_t
  amplitude_max: 1e-21            # the end of the uniform prior. This value rises if a posterior reaches it
  nested: network                 # which posteriors dynesty samples too: network, all or none
  # uniform_in: h0                # or H0, the default under method: published

seed: 0

# glitches:
#   epochs: [60094.5]             # MJDs, in place of the par file's
#   exclude_after: 2              # days to leave out after each; exclude_before likewise

# inject: {h0: 1e-25, cosi: 0.3, psi: 0.4, phi0: 1.0}    # add a signal to the data
# injections: {count: 100}        # test each limit with this many signals at several amplitudes

# narrowband: {delta: 1e-3}       # half-widths, as fractions; or `frequency` in Hz, `spin_down` in Hz/s
# transient: {duration: [0.5, 120], window: rectangular}    # days, after each glitch
# wandering: {coherence_days: 2}  # in narrowband's band

# sources:                        # stars with no timing model; `pulsars` may then be left out
#   CasA: {ra: "23:23:27.94", dec: "+58:48:42.4", distance: 3.3, age: 330, frequency: [100, 101]}
# candidates: candidates.csv      # a list to follow up, from any search; likewise

# variants:                       # further analyses of the same data, in results/variants/
#   robust: {inference: {likelihood: student_t}}
# accept: {timing: fitted across the data}    # flags that you have reviewed, each with the reason

# overrides:                      # any of a search's settings, for one pulsar
#   J0534+2200:
#     distance: 2.0               # kpc
#     inference:
#       priors:
#         psi: {mean: 2.1844, sigma: 0.0016}
#         iota: {mean: [1.085, 2.0566], sigma: 0.0149}

# htcondor:                       # for --profile htcondor
#   accounting_group: YOUR.GROUPS.TAG
#   shared_filesystem: false      # if the nodes cannot see this folder
#   shared_paths: [/cvmfs]        # data there are read in place

# ---- THE DEMO. For your own data, delete everything from here to the end. ----

demo: true                        # simulate demo/ if it is missing

overrides:
  J0120-1538:                     # its timing errors are small, so one template covers them
    searches: [targeted, marginalised]
  J1153-3326:
    searches: [targeted, two_harmonics, polarisations]
  J1826-0830:
    searches: [targeted, narrowband, wandering]
    narrowband: {frequency: 0.02}
    inference: {nested: none}
  J0900-4400:
    searches: [targeted, transient]
    inference: {nested: none}

sources:
  Remnant:                        # J1826-0830 again, as if only its place were known
    ra: "18:26:00"
    dec: "-08:30:00"
    distance: 1.5
    frequency: [74.61, 74.65]
    spin_down: [-1e-10, 0]
    coherence_days: 2
  Accretor:                       # J0120-1538 again, as if it showed no pulses
    ra: "01:19:55"
    dec: "-15:38:30"
    xray_flux: 1e-7
    frequency: [234.55, 234.58]
    spin_down: -4e-12
    coherence_days: 1
    orbit: {period: 83941.056, asini: [2.34, 2.37], ascending_node_gps: [1368938820, 1368938840]}
  Anywhere:                       # J1826-0830 once more, as if not even its place were known
    sky: all
    frequency: [74.61, 74.65]
    spin_down: [-1e-10, 0]
    coherence_days: 2
    mismatch: 0.3

candidates: demo/candidates.csv   # the same wave, and one that is only noise
