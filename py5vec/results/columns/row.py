"""The row and its data."""

from py5vec.results.column import COUNT, TEXT, Column

COLUMNS = (
    Column("pulsar", TEXT, "the pulsar's name", label="Pulsar"),
    Column("source", TEXT, "the source's name", label="Source"),
    Column("search", TEXT, "the search's name", label="Search"),
    Column("detectors", TEXT,
           "the detector or network. A network is named by its detectors in alphabetical order, as "
           "in `H1L1`", label="Detectors"),
    Column("status", TEXT,
           "`ok`, `failed`, or `skipped` if there was nothing to search. A pulsar that has not yet "
           "been run with the present inputs counts as `failed`"),
    Column("reason", TEXT, "why it failed or was skipped"),
    Column("flags", TEXT, "the row's [flags](outputs.md#flags)", label="Flags"),
    Column("warnings", TEXT, "the warnings from the pulsar's or the source's jobs"),
    Column("accepted", TEXT,
           "the flags that [you have reviewed and accepted](paper.md#4-review-the-flags), each "
           "with your reason"),
    Column("absent", TEXT, "any optional data that were missing, and why"),
    Column("method", TEXT, "the `method` that was used"),
    Column("likelihood", TEXT, "the likelihood that was used"),
    Column("prior", TEXT, "the prior that was used"),
    Column("data_start_mjd", ".1f", "the first date of the row's data, in UTC", "MJD", "From"),
    Column("data_end_mjd", ".1f", "the last date of the row's data, in UTC", "MJD", "To"),
    Column("segments", COUNT,
           "the number of segments that each have their own phase, because of glitches or "
           "different timing models", label="Segments"),
    Column("part", COUNT,
           "the number of the segment or range of time, if the search has several"),
    Column("t_eff_days", ".1f", "the data that were used, summed over the detectors",
           "days", "Data"),
    Column("t_weighted_days", ".1f",
           "the stationary data to which the noise weights are equivalent, (Σw)² / Σw²",
           "days", "Weighted"),
    Column("removed_fraction", ".2%",
           "the fraction of the data that was removed as outliers, as [bursts](method.md#bursts), "
           "as dead stretches, or as [NaN or infinite](formats.md#damaged-data)", label="Removed"),
    Column("gated_fraction", ".2%",
           "the fraction of the strain's time that py5vec [gated](formats.md#gating). Gates that "
           "were in the files already are not counted", label="Gated"),
    Column("noise_asd", ".2e",
           "the measured amplitude spectral density √S. It is a harmonic mean over time and over "
           "the detectors", "1/√Hz", "Noise"),
    Column("f_gw", ".3f",
           "the wave's frequency at the barycentre, in the middle of the data. With several timing "
           "models, it is for [the data with the most weight](population.md#spin)",
           "Hz", "f", r"$f_\mathrm{gw}$"),
    Column("timing_error_rad", ".2g",
           "[the estimated error of the timing model's phase]"
           "(timing.md#whether-the-model-holds-the-phase)", "rad", "Timing error"),
)  # fmt: skip
