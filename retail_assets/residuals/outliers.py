"""The outlier rule of Perakis, Sim, Tang and Xiong, Appendix B, step 7."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from retail_assets.solving.checks import checked


def cap_outliers(errors: ArrayLike) -> NDArray[np.float64]:
    """`errors` (H, I) with each column's outliers replaced.

    What lies below q10 − 2·IQR becomes q5, and what lies above q90 + 2·IQR becomes q95.
    """
    values = checked("errors", errors, (None, None))
    q5, q10, q25, q75, q90, q95 = np.percentile(values, [5, 10, 25, 75, 90, 95], axis=0)
    reach = 2 * (q75 - q25)
    return np.where(values < q10 - reach, q5, np.where(values > q90 + reach, q95, values))
