"""A user's choice of when to alarm, and of the prior that scores assume."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ictus.base.errors import IctusError
from ictus.decode.calibration import Calibration
from ictus.decode.postprocess import PostprocessOptions
from ictus.detection.trained_model import TrainedModel


class OperatingPoint:
    """`point` applies to scores that have been `corrected`."""

    def __init__(
        self,
        model: TrainedModel,
        threshold: float | None = None,
        false_alarms: float | None = None,
        prior: float | None = None,
    ) -> None:
        if threshold is not None and false_alarms is not None:
            raise IctusError("give --threshold or --false-alarms, not both")
        self._factor = 1.0
        self.point: PostprocessOptions = model.operating_point
        self.description = "the model's own" if model.is_tuned else "as published; not tuned"
        if false_alarms is not None:
            self.point = model.point_for(false_alarms)
            self.description = f"{false_alarms:g} false alarms a day on held-out training data"
        if prior is not None:
            with model.blamed():
                self._factor = Calibration.of(model.stored).odds_factor(prior)
            # The same seconds alarm as before: a budget of false alarms holds at any prior.
            moved = float(self.corrected(np.array(self.point.threshold)))
            self.point = replace(self.point, threshold=moved)
        if threshold is not None:
            if not 0 <= threshold <= 1:
                raise IctusError(f"--threshold must be from 0 to 1, not {threshold}")
            self.point = self.point.at_threshold(threshold)
            self.description = f"score of at least {threshold:g}"

    def corrected(self, scores: NDArray[Any]) -> NDArray[np.float32]:
        """Scores by Bayes' rule under the user's prior. A 0 stays 0."""
        if self._factor != 1:
            raised = self._factor * scores.astype(float)
            scores = raised / (raised + 1 - scores)
        return scores.astype(np.float32, copy=False)
