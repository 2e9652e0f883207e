from dataclasses import replace

from benchmarks.league.shipping import ship_track
from harness.planning.suite import Suite
from harness.planning.tracks import Setting


def shipped(folder, **changes):
    """A league of quick rivals on easy settings, with its own shipped results."""
    dgps = {f"k{k}": Setting(f"linear:n=150:p=14:k={k}:sigma=0.3", "", [f"k: {k}"]) for k in (1, 2, 3)}
    own = {"rivals": {"sis": ["sis:size=9", "sis:size=8"], "abess": ["abess"]}, "yardstick": "abess", "replicates": 3}
    suite = replace(Suite.installed(), folder=folder / "shipped", settings=dgps, **own | changes)
    ship_track(replace(suite, is_practice=True), suite, folder / "fits", 1)
    return suite
