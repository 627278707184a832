"""The compiled unit. kernel_build joins these modules, and those that they import."""

from fusion_kalman.estimation.adaptive.aids.aids import Aids as Aids
from fusion_kalman.estimation.adaptive.filter import Adaptive as Adaptive
from fusion_kalman.estimation.adaptive.smoother import Smoother as Smoother
from fusion_kalman.estimation.adaptive.tape import Tape as Tape
from fusion_kalman.estimation.an5023 import An5023 as An5023
from fusion_kalman.estimation.ecompass import ECompass as ECompass
from fusion_kalman.estimation.estimator import Estimator as Estimator
from fusion_kalman.intake.aids import AidIntake as AidIntake
from fusion_kalman.intake.alarms import Alarms as Alarms
from fusion_kalman.intake.intake import Intake as Intake
from fusion_kalman.intake.pipeline import Pipeline as Pipeline
from fusion_kalman.intake.pipeline import column_edges as column_edges

SOURCE_DIGEST: str
BOUNDS_CHECKED: bool

def get_LIMITS() -> dict[str, float]: ...
