"""What the estimators share: all that a fit learns is one record, replaced in one assignment."""

from collections.abc import Callable
from dataclasses import fields, replace
from typing import Any, TypeVar

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.exceptions import NotFittedError

from ..storage.archive import Saveable
from ..storage.schemas import FORMAT_VERSION

_Self = TypeVar("_Self", bound="Estimator")


def learned(field: str) -> Any:
    """Declare a fitted attribute that stands for a field of the record."""

    def put(self: Estimator, value: Any) -> None:
        self._amend(replace(self._fitted(), **{field: value}))

    return property(lambda self: getattr(self._fitted(), field), put)


class OfferedIf:
    """A method that is missing, with the reason, while `check(estimator)` raises an AttributeError."""

    def __init__(self, check: Callable[[Any], None], method: Callable[..., Any]) -> None:
        self.check, self.method = check, method

    def __get__(self, estimator: Any, owner: Any = None) -> Any:
        if estimator is not None:
            self.check(estimator)
        return self.method.__get__(estimator, owner)


class Estimator(Saveable, BaseEstimator):
    """A scikit-learn estimator that can be saved."""

    _learned: Any = None

    @property
    def record_(self) -> Any:
        """The fit as a read-only record, which later fits leave as it is."""
        record = self._fitted()
        return replace(
            record, **{each.name: _read_only(getattr(record, each.name)) for each in fields(record)}
        )

    def with_record(self: _Self, record: Any) -> _Self:
        """Return a copy with these arguments and another fit. It is far quicker than `clone`."""
        twin = type(self).__new__(type(self))
        twin.__setstate__(
            dict(version=FORMAT_VERSION, arguments={}, record=record, attributes=self._unlearned())
        )
        return twin

    def _fitted(self) -> Any:
        if self._learned is None:
            raise NotFittedError(f"This {type(self).__name__} is not fitted yet: call fit() first.")
        return self._learned

    def _amend(self, record: Any) -> None:
        self._learned = record

    def _unlearned(self) -> dict[str, Any]:
        """Return the arguments, and what scikit-learn, a subclass or the user has attached."""
        return {name: value for name, value in vars(self).items() if name != "_learned"}

    def _state(self) -> dict[str, Any]:
        attached, ours = self._unlearned(), [each.name for each in fields(self)]
        arguments = {name: attached.pop(name) for name in ours if name in attached}
        return {"arguments": arguments, "record": self._learned, "attributes": attached}

    def _restore(self, arguments: dict[str, Any], record: Any, attributes: dict[str, Any]) -> None:
        for name, value in (arguments | attributes).items():
            setattr(self, name, value)
        if record is not None:
            self._learned = record

    def __sklearn_is_fitted__(self) -> bool:
        return self._learned is not None


def _read_only(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        value = value.view()
        value.flags.writeable = False
    return tuple(map(_read_only, value)) if isinstance(value, list) else value
