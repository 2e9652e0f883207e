"""Time, peak memory, missed-variable rate and FDR of every installed selector.

The scenarios are hard enough for the rates to move both ways. Changing one starts its series afresh.
"""

from harness.tracking import asv_suite

Selectors = asv_suite(
    {
        "narrow": "linear:n=60:p=24:k=10:rho=0.5:snr=3:n_test=0",
        "wide": "linear:n=80:p=120:k=12:rho=0.3:snr=8:signal=decreasing:n_test=0",
        "binary": "logistic:n=100:p=20:k=10:rho=0.3:n_test=0",
    },
    replicates=16,
)
