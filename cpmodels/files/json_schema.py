"""The JSON Schema of a scenario file, for editors and for other programs."""

from typing import Any

from cpmodels.files.scenarios import FORMAT_VERSION
from cpmodels.schema.headers import CLOCK_COLUMNS
from cpmodels.schema.tables import TABLES, Row

_CLOCK = {"type": "string", "pattern": r"^\d{1,4}:[0-5]\d(:[0-5]\d)?( ?[AaPp][Mm])?$"}
_KEPT = {"type": "type", "enum": "enum", "items": "items", "ge": "minimum", "gt": "exclusiveMinimum", "le": "maximum"}


def json_schema() -> dict[str, Any]:
    """It describes the clean form, as `write_scenario` writes it. The reader accepts more."""
    tables = {table: {"type": "array", "items": _row(kind)} for table, kind in TABLES.items()}
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "A cpmodels scenario",
        "type": "object",
        "properties": {"$schema": {"type": "string"}, "format_version": {"const": FORMAT_VERSION}, **tables},
        "required": ["stations", "sections"],
        "anyOf": [{"required": ["timetable"]}, {"required": ["requests"]}],
        "additionalProperties": False,
    }


def _row(kind: type[Row]) -> dict[str, Any]:
    model, properties = kind.model_json_schema(), dict[str, Any]()
    for column, field in model["properties"].items():
        if column != "source":
            field = field.get("anyOf", [field])[0]
            kept = {_KEPT.get(key, key): value for key, value in field.items() if key in (*_KEPT, *_KEPT.values())}
            properties[column] = _CLOCK if column in CLOCK_COLUMNS else kept
        if column.endswith("_s"):
            properties[column.removesuffix("_s") + "_min"] = {"type": "number", "minimum": 0}
    needed = model.get("required", [])
    either = [{"oneOf": [{"required": [c]}, {"required": [c[:-2] + "_min"]}]} for c in needed if c.endswith("_s")]
    row = {"type": "object", "properties": properties, "required": [c for c in needed if not c.endswith("_s")]}
    return row | ({"allOf": either} if either else {})
