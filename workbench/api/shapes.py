"""What the shapes of all requests and answers are made of."""

from datetime import datetime
from typing import Annotated, Any, Self, TypeVar

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainSerializer,
    WithJsonSchema,
    field_validator,
)

from ledger_core import LedgerError
from ledger_core.values import times
from ledger_core.values.exports import LARGEST_SAFE_INTEGER
from ledger_core.values.text import checked_text
from workbench.api.numbers import tagged, untagged

T = TypeVar("T")
Many = Annotated[list[T], Field(fail_fast=True)]
"""A list in a request. Describing each of a million bad items would take gigabytes."""
Id = Annotated[int, Field(ge=0, le=LARGEST_SAFE_INTEGER)]
Instant = Annotated[
    datetime,
    PlainSerializer(lambda moment: times.to_text(times.from_datetime(moment))),
    WithJsonSchema({"type": "string", "format": "date-time"}),
]
AsText = Annotated[str, BeforeValidator(str)]
"""A ref, a blob or a revision's hash, by its text form."""
Json = Annotated[Any, BeforeValidator(tagged)]
"""Users' JSON on its way out."""


def _given_json(value: Any) -> Any:
    try:
        return untagged(value)
    except LedgerError as error:
        raise ValueError(str(error)) from None


GivenJson = Annotated[Any, BeforeValidator(_given_json)]
GivenObject = Annotated[dict[str, Any], BeforeValidator(_given_json)]


class Parameters(BaseModel):
    """Some parameters of a query string."""

    model_config = ConfigDict(use_attribute_docstrings=True, allow_inf_nan=False)


class Given(BaseModel):
    """Part of a request's body. Nothing in it is guessed at or passed over."""

    model_config = ConfigDict(extra="forbid", strict=True, use_attribute_docstrings=True, allow_inf_nan=False)

    @field_validator("*")
    @classmethod
    def _storable(cls, value: Any) -> Any:
        try:
            return checked_text(value) if isinstance(value, str) else value
        except LedgerError as error:
            raise ValueError(str(error)) from None


class Shown(BaseModel):
    """Part of an answer. Every member is always there, if only as null."""

    model_config = ConfigDict(
        from_attributes=True, use_attribute_docstrings=True, json_schema_serialization_defaults_required=True
    )

    @classmethod
    def of(cls, source: object, **own: object) -> Self:
        """Takes each member that is not given from the attribute of the same name."""
        return cls.model_validate({name: getattr(source, name) for name in cls.model_fields.keys() - own} | own)


class Actor(Shown):
    id: str
    """Permanent."""
    name: str
    """As it was at the time."""


class Reason(Given):
    reason: str


class WithMeta(Given):
    meta: GivenObject | None = None
    """Any JSON of your own. Evidence goes in `attachments`: a list of objects with `$blob` and `filename`."""
