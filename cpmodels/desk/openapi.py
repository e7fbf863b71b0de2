"""The OpenAPI description of the desk's API."""

import re
from collections.abc import Sequence
from typing import Any

from cpmodels.desk.api import WAITS, Endpoint
from cpmodels.desk.entry import DECISION_KEYS, ExtraTrain
from cpmodels.desk.views import FORMAT_VERSION
from cpmodels.files.json_schema import _row
from cpmodels.live.updates import _KEYS
from cpmodels.schema.tables import TABLES

_TEXTS = {"type": "array", "items": {"type": "string"}}
_OBJECTS = {"type": "array", "items": {"type": "object"}}
_INTEGER, _TEXT = {"type": "integer"}, {"type": "string"}
_TIME = {"type": ["integer", "null"], "description": "seconds after the first midnight"}
_VALUE = {"type": ["number", "null"]}
_LOGGED = {
    "type": "object",
    "properties": {"id": _INTEGER, "now": _TIME, "lines": _TEXTS, "undone": {"type": "boolean"}},
}
_PLAN = {
    "number": _INTEGER,
    "now": _TIME,
    "status": {"enum": ["optimal", "feasible", "infeasible", "unknown"]},
    "objective": _VALUE,
    "outcome": _TEXTS,
    "lateness": _OBJECTS,
    "instructions": _OBJECTS,
}
_ANSWERS: dict[str, dict[str, Any]] = {
    "plan": _PLAN | {"bound": _VALUE, "clash": _TEXTS} | dict.fromkeys(("decisions", "new", "lifted"), _OBJECTS),
    "timetable": {"number": _INTEGER, "timetable": _OBJECTS},
    "view": _PLAN | {"alerts": _TEXTS, "notes": _TEXTS, "diagram": {"type": "object"}},
    "status": {
        "now": _TIME,
        "plan": {"type": ["integer", "null"]},
        "work": {"enum": ["planning", "improving", None]},
        "trouble": _TEXTS,
        "feed": {"type": ["object", "null"], "properties": {"condition": _TEXT, "text": _TEXT, "notes": _TEXTS}},
        "what_ifs": _OBJECTS,
    },
    "inputs": {"entries": {"type": "array", "items": _LOGGED}, "disruptions": _OBJECTS, "pins": _OBJECTS},
    "railway": {"stations": _OBJECTS, "sections": _OBJECTS, "train_types": _TEXTS, "trains": _OBJECTS},
    "enter": {"entry": _LOGGED, "warnings": _TEXTS},
    "adopt": {"entry": _LOGGED, "warnings": _TEXTS},
    "undo": {"entry": _LOGGED},
    "try_out": {"id": _INTEGER, "lines": _TEXTS, "warnings": _TEXTS},
    "discard": {},
}
_REFUSALS = (
    "400 bad input; 401 no token; 403 another host or origin; 404 no such entry or what-if; 408 a slow body; "
    "413 a large body; 415 not JSON; 503 no plan yet, or the journal cannot be written"
)


def _json(schema: dict[str, Any]) -> dict[str, Any]:
    return {"content": {"application/json": {"schema": schema}}}


def _entry() -> dict[str, Any]:
    kinds = {table: TABLES[table] for table in _KEYS} | {"extra_trains": ExtraTrain}
    properties: dict[str, Any] = {table: {"type": "array", "items": _row(kind)} for table, kind in kinds.items()}
    properties["now"] = {"type": ["string", "integer"], "description": "the present time, which cannot go back"}
    properties["withdraw"] = {"type": "object", "additionalProperties": _OBJECTS, "description": "rows to take out"}
    properties |= dict.fromkeys(DECISION_KEYS, _TEXTS | {"description": "the ids of decisions"})
    return {"type": "object", "properties": properties, "additionalProperties": False}


def description(endpoints: Sequence[Endpoint], needs_token: bool) -> dict[str, Any]:
    paths: dict[str, dict[str, Any]] = {}
    errors = {"type": "object", "properties": {"errors": _TEXTS}, "required": ["errors"]}
    for method, path, handler, takes_entry, waits in endpoints:
        names, answer = re.findall(r"{(\w+):int}", path), _ANSWERS[handler.__name__]
        parameters = [{"name": name, "in": "path", "required": True, "schema": _INTEGER} for name in names]
        if waits:
            meaning = "for a plan that knows every entry so far, for its second look too, or for nothing"
            schema = {"enum": WAITS, "default": WAITS[0]}
            parameters.append({"name": "wait", "in": "query", "description": meaning, "schema": schema})
        operation: dict[str, Any] = {
            "operationId": "_of_".join([handler.__name__, *names]),
            "summary": handler.__doc__,
            "parameters": parameters,
            "responses": {
                "200": {"description": "Done."}
                | _json({"type": "object", "properties": answer, "required": [*answer]}),
                "default": {"description": _REFUSALS} | _json(errors),
            },
        }
        if takes_entry:
            operation["requestBody"] = {"required": True} | _json({"$ref": "#/components/schemas/Entry"})
        paths.setdefault(path.replace(":int", ""), {})[method.lower()] = operation
    return {
        "openapi": "3.1.0",
        "info": {"title": "The cpmodels desk", "version": str(FORMAT_VERSION)},
        "paths": paths,
        "components": {
            "schemas": {"Entry": _entry()},
            "securitySchemes": {"token": {"type": "http", "scheme": "bearer"}},
        },
        "security": [{"token": []}] if needs_token else [],
    }
