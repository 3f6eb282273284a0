"""The columns of results that later layers read, and that a result may lack."""

STATIONS = "fixed unchecked rate_sigma_ugal_per_year"
INSTRUMENTS = "year scale scale_sigma estimated sigma0_ugal"
RESIDUALS = "residual_ugal outlier drift_ugal"
RUNS = "rms_ugal"
BATCH = "change_ugal spread_ugal"

TABLES = (STATIONS, INSTRUMENTS, RESIDUALS, RUNS, BATCH)
