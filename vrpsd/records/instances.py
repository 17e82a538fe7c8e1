"""Saves and loads instances as `.npz` files, so that a study needs no input file from elsewhere."""

import io
import json
import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from vrpsd.io.cases.suites import find_case
from vrpsd.io.reader import read_case
from vrpsd.problem.demand import Demand
from vrpsd.problem.distances import MATRIX, Metric
from vrpsd.problem.errors import InputError
from vrpsd.problem.fleet_data import fleet_data, fleet_from
from vrpsd.problem.instance import Instance
from vrpsd.problem.places import Contact, FileOrder, Sites, StatedTimes
from vrpsd.problem.units import Units

SUFFIX = ".instance.npz"
# The attributes of an instance that are stored as JSON, rather than as arrays.
_JSON_ATTRIBUTES: tuple[str, ...] = (
    "name",
    "capacity",
    "labels",
    "geographic",
    "unit",
    "demand_model",
)
_JSON_ATTRIBUTES += ("forbidden_from", "fit_summary", "unfit_for_risks")
_OPTIONAL_ARRAYS = ("coordinates", "days", "fitted_days", "durations", "time_windows")


def packed_instance(instance: Instance) -> bytes:
    """Return the instance as the bytes of a compressed `.npz` file, which `load_instance` reads."""
    attributes = {key: getattr(instance, key) for key in _JSON_ATTRIBUTES} | {
        "fleet": fleet_data(instance.fleet, instance.unit, instance.place_labels),
        "units": instance.units,
        "contacts": instance.contacts,
        "left_out": instance.left_out,
        "file_order": instance.file_order,
        "stated_times": instance.stated_times,
        "sites": instance.sites.labels if instance.sites else (),
    }
    optional = {key: getattr(instance, key) for key in _OPTIONAL_ARRAYS}
    if sites := instance.sites:
        optional |= {"site_table": sites.distances.table, "site_coordinates": sites.coordinates}
    arrays: dict[str, Any] = {k: np.zeros(0) if a is None else a for k, a in optional.items()}
    values, chances = zip(*instance.demands, strict=True)
    buffer, metric = io.BytesIO(), instance.metric
    np.savez_compressed(
        buffer,
        about=json.dumps(attributes, default=float),
        table=metric.matrix() if metric.kind == MATRIX else metric.table[: metric.size],
        kind=metric.kind,
        # All demand distributions are joined, and `ends` says where each one ends.
        ends=np.cumsum([len(support) for support in values]),
        values=np.concatenate(values),
        chances=np.concatenate(chances),
        **arrays,
    )
    return buffer.getvalue()


def load_instance(path: Path) -> Instance:
    try:
        with np.load(path) as stored:
            attributes = json.loads(str(stored["about"]))
            columns = (np.split(stored[key], stored["ends"][:-1]) for key in ("values", "chances"))
            attributes["demands"] = tuple(map(Demand, *columns))
            attributes["distances"] = Metric.of(stored["table"], int(stored["kind"]))
            # Older copies lack some of these arrays.
            for key in (*_OPTIONAL_ARRAYS, "site_table", "site_coordinates"):
                attributes[key] = stored[key] if key in stored and stored[key].size else None
    except (OSError, ValueError, KeyError, zipfile.BadZipFile) as error:
        raise InputError(f"{path} cannot be read: {error}") from None
    attributes["units"] = Units(*attributes.get("units", ()))  # older copies have none
    table, points = attributes.pop("site_table"), attributes.pop("site_coordinates")
    if labels := tuple(attributes.pop("sites", ())):
        _, kind, nodes, _ = attributes["distances"]
        attributes["sites"] = sites = Sites(labels, points, Metric.of(table, kind))
        attributes["distances"] = sites.distances._replace(size=nodes)
    attributes["contacts"] = tuple(Contact(*each) for each in attributes.get("contacts", ()))
    attributes["left_out"] = tuple(attributes.get("left_out", ()))
    attributes["file_order"] = FileOrder(*map(tuple, attributes.get("file_order", ())))
    attributes["labels"] = tuple(attributes["labels"])
    places, has_windows = attributes["labels"] + labels, attributes["time_windows"] is not None
    fleet = fleet_from(attributes["fleet"], attributes["unit"], places, has_windows)
    stated = attributes.get("stated_times", ())
    times: list[Any] = [tuple(own) if isinstance(own, list) else own for own in stated]
    return Instance(**attributes | {"fleet": fleet, "stated_times": StatedTimes(*times)})


def instance_from(
    source: str, options: dict[str, Any], instance_hash: str | None = None
) -> Instance:
    """Load a stored copy as it is, or read a path or bundled name with `options`. The instance must
    have the `instance_hash`, if one is given."""
    is_copy = source.endswith(SUFFIX)
    instance = load_instance(Path(source)) if is_copy else read_case(find_case(source), options)
    if instance_hash not in (None, instance.content_hash):
        raise InputError(f"{source} is not the instance that was run: its content differs")
    return instance
