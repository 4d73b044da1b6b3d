"""The steps of a drill, as its subscribers are told them."""

from typing import Literal

from pydantic import Field

from aftlight.basics.schema import Document
from aftlight.models.nestore.classify import Light
from app.alerts.news import AlertType

Step = Literal["opened", "light", "ended"]
# The real alerts that a step stands for. The end stands for none: it goes to all who were sent another step.
REAL_TYPES: dict[Step, tuple[AlertType, ...]] = {
    "opened": ("sequence.opened",),
    "light": ("forecast.issued", "light.changed"),
}


class DrillStep(Document):
    """One message of an exercise. Its earthquake is made up."""

    id: int = Field(description="The drill's.")
    step: Step
    stands_for: AlertType | None = Field(description="The type that a real alert would have had.")
    region: str
    magnitude: float
    place: str
    light: Light | None = Field(description="Only in the step `light`.")
