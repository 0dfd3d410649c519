import numpy as np
import pandas as pd
import pytest


@pytest.fixture(scope="session")
def trial():
    """The effect of dose rises by 0.1 a year, from 1 at age 20. That of sex is 3 at every age."""
    rng = np.random.default_rng(0)
    n = 400
    age, dose = rng.uniform(20, 80, n), rng.normal(size=n)
    sex = rng.choice(["female", "male"], n)
    pressure = 120 + (1 + 0.1 * (age - 20)) * dose + 3 * (sex == "male") + 0.3 * rng.normal(size=n)
    return pd.DataFrame({"pressure": pressure, "age": age, "dose": dose, "sex": sex})


@pytest.fixture(scope="session")
def model():
    return {"y": "pressure", "u": "age", "x": ["dose", "sex"], "resamples": 199}
