"""Validated, immutable descriptions: one class serves both Python and case files."""

import contextlib
import contextvars
import importlib.metadata
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Self, dataclass_transform

import pydantic

from unsat_fenicsx.errors import InputError, unknown
from unsat_fenicsx.units import parse_quantity

PLUGIN_GROUP = "unsat_fenicsx.plugins"

_base_folder = contextvars.ContextVar("base_folder", default=Path())

InputPath = Annotated[Path, pydantic.AfterValidator(lambda p: _base_folder.get() / p.expanduser())]
"""A path that, in a file, is relative to that file's folder."""


@contextlib.contextmanager
def relative_to(folder: Path) -> Iterator[None]:
    """Resolve each `InputPath` against `folder`."""
    token = _base_folder.set(folder)
    try:
        yield
    finally:
        _base_folder.reset(token)


def number(
    unit: str, description: str, default: Any = ..., *, head: bool = False, **bounds: Any
) -> Any:
    """Declare a numeric field, or nested lists of numbers, that also takes strings with units.

    `unit` is "-" for a ratio. `head` lets a length of water stand for a pressure.
    `bounds` are `gt`, `ge`, `lt` and `le`.
    """
    extra: dict[str, Any] = {"unit": unit, "head": head}
    return pydantic.Field(default, description=description, json_schema_extra=extra, **bounds)


def option(description: str, default: Any = ..., **bounds: Any) -> Any:
    """Declare a field that is not a physical quantity."""
    return pydantic.Field(default, description=description, **bounds)


def in_units(value: Any, unit: str, *, head: bool = False) -> Any:
    """Convert the strings in a value, or in nested lists, to numbers in `unit`."""
    if isinstance(value, bool):
        raise InputError(f"expected a number, not {str(value).lower()}")
    if hasattr(value, "ufl_shape"):  # asking it for a number would never end
        raise InputError("cannot vary with position; give a number, not a DOLFINx function")
    if isinstance(value, str):
        return parse_quantity(value, unit, head=head)
    if isinstance(value, list | tuple):
        return [in_units(item, unit, head=head) for item in value]
    return value


def _as_input_error(error: pydantic.ValidationError, root: str = "") -> InputError:
    """Keep the first fault only: later ones tend to follow from it."""
    fault = error.errors()[0]
    path = root
    for part in fault["loc"]:
        if isinstance(part, int):
            path += f"[{part}]"
        elif "[" not in part and part not in ("float", "int", "str", "callable"):  # union members
            path += f".{part}"
    if fault["type"] == "missing":
        message = "is required but missing; add it"
    elif fault["type"] == "value_error":
        message = str(fault["ctx"]["error"])
    else:
        message = f"{fault['msg'].replace('Input should', 'must')}, not {fault['input']!r:.60}"
    return InputError(f"{path.lstrip('.')}: {message}" if path else message)


if TYPE_CHECKING:
    from pydantic._internal._model_construction import ModelMetaclass
else:
    ModelMetaclass = type(pydantic.BaseModel)


@dataclass_transform(kw_only_default=True, frozen_default=True)
class _RaisesInputError(ModelMetaclass):
    def __call__(cls, *arguments: Any, **keys: Any) -> Any:
        try:
            return super().__call__(*arguments, **keys)
        except pydantic.ValidationError as error:
            raise _as_input_error(error, cls.__name__) from None


class Spec(pydantic.BaseModel, metaclass=_RaisesInputError):
    """A table of a case file, and the Python object with the same keys."""

    model_config = pydantic.ConfigDict(
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        arbitrary_types_allowed=True,
        defer_build=True,
    )

    @classmethod
    def from_table(cls, table: Mapping[str, Any]) -> Self:
        """Build from nested dictionaries, as read from TOML."""
        try:
            return cls.model_validate(table)
        except pydantic.ValidationError as error:
            raise _as_input_error(error) from None

    def to_table(self, *, defaults: bool = True) -> dict[str, Any]:
        """The settings as plain data. Python objects appear by name."""
        fields = type(self).model_fields
        return {
            key: _plain(value, defaults)
            for key, value in self
            if value is not None
            and (defaults or isinstance(value, Spec) or value != fields[key].default)
        }

    def replace(self, **changes: Any) -> Self:
        """A validated copy with some fields changed."""
        return type(self)(**{key: getattr(self, key) for key in self.model_fields_set} | changes)

    @classmethod
    def unit_of(cls, key: str) -> str | None:
        """The unit of a field declared with `number`."""
        extra = cls.model_fields[key].json_schema_extra
        return str(extra["unit"]) if isinstance(extra, dict) else None

    @classmethod
    def _expand(cls, given: Any) -> Any:
        """Turn a shorthand into a full table or an instance."""
        return given

    def _check(self) -> None:
        """Raise `InputError` if the fields contradict each other."""

    def _is_checked_later(self) -> bool:
        """Whether some of its numbers are known only on a mesh."""
        return False

    @pydantic.model_validator(mode="wrap")
    @classmethod
    def _validate(cls, given: Any, build: Any) -> Any:
        given = cls._expand(given)
        if isinstance(given, cls):
            return given
        if isinstance(given, Mapping):
            for key in given:
                if key not in cls.model_fields:
                    raise InputError(unknown("key", key, cls.model_fields))
        built = build(given)
        if not built._is_checked_later():
            built._check()
        return built

    @pydantic.field_validator("*", mode="before")
    @classmethod
    def _convert_units(cls, value: Any, info: pydantic.ValidationInfo) -> Any:
        declared = cls.model_fields[str(info.field_name)]
        extra = declared.json_schema_extra
        if not isinstance(extra, dict) or (value is None and declared.default is None):
            return value
        return cls._quantity(value, str(extra["unit"]), bool(extra["head"]))

    @classmethod
    def _quantity(cls, value: Any, unit: str, head: bool) -> Any:
        return in_units(value, unit, head=head)


class Choice(Spec):
    """One of a family of alternatives, which a file picks by its tag.

    A family's base class sets `tag_key` and an empty `members`; each member sets `tag`.
    """

    tag_key: ClassVar[str]
    members: ClassVar[dict[str, Any]]
    tag: ClassVar[str] = ""

    @classmethod
    def __pydantic_init_subclass__(cls, **keys: Any) -> None:
        if "tag" in vars(cls):
            cls.members[cls.tag] = cls

    @classmethod
    def named(cls, tag: object) -> type[Self]:
        """The member with this tag, from the package or from an installed plugin."""
        if not isinstance(tag, str) or tag not in cls.members:
            load_plugins()
        if not isinstance(tag, str) or tag not in cls.members:
            raise InputError(unknown(cls.tag_key, tag, cls.members))
        return cls.members[tag]

    def to_table(self, *, defaults: bool = True) -> dict[str, Any]:
        return {self.tag_key: self.tag or type(self).__name__} | super().to_table(defaults=defaults)

    @classmethod
    def _expand(cls, given: Any) -> Any:
        if "members" not in vars(cls) or not isinstance(given, Mapping | str):
            return given
        table = {cls.tag_key: given} if isinstance(given, str) else dict(given)
        if cls.tag_key not in table:
            raise InputError(f"needs the key '{cls.tag_key}': one of {', '.join(cls.members)}")
        return cls.named(table.pop(cls.tag_key)).model_validate(table)


def load_plugins() -> None:
    """Import the modules that installed packages list as plugins, so that their tags register."""
    for entry in importlib.metadata.entry_points(group=PLUGIN_GROUP):
        try:
            entry.load()
        except Exception as error:
            raise InputError(f"the plugin '{entry.name}' fails to load: {error}") from error


def _plain(value: Any, defaults: bool) -> Any:
    if isinstance(value, Spec):
        return value.to_table(defaults=defaults)
    if isinstance(value, Mapping):
        return {key: _plain(item, defaults) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item, defaults) for item in value]
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if isinstance(value, Path) or hasattr(value, "isoformat"):
        return str(value)
    return f"<{getattr(value, '__name__', type(value).__name__)}>"
