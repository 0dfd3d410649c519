import numpy as np
import pandas as pd
import pytest


@pytest.fixture
def trial():
    """The slope of x is constant, that of w varies, and z has none."""
    generator = np.random.default_rng(11)
    n = 240
    frame = pd.DataFrame({name: generator.normal(size=n) for name in ("x", "w", "z")})
    frame["u"] = u = generator.uniform(size=n)
    frame["group"] = generator.choice(["a", "b", "c"], n)
    frame["y"] = np.sin(3 * u) + 2 * frame.x + 3 * u * frame.w + (0.4 + 0.4 * u) * generator.normal(size=n)
    return frame
