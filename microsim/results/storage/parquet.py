"""Turns columns into the bytes of a Parquet file."""

import base64
from collections.abc import Collection

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from microsim.history import Array, Columns, Labels
from microsim.results.column_types import as_declared
from microsim.results.schema import field_metadata

_TEXT = pa.dictionary(pa.int32(), pa.string()), pa.string(), pa.large_string()


def as_labels(column: Array | Labels) -> Array | Labels:
    """Text is factorised once, so that each strategy's file need not hash it again."""
    if isinstance(column, Labels) or column.dtype != object:
        return column
    codes, names = pd.factorize(column)
    return Labels(codes, tuple(map(str, names)))


def to_arrow(columns: Columns) -> pa.Table:
    return pa.table({name: _array(as_labels(column)) for name, column in columns.items()})


def _array(column: Array | Labels) -> pa.Array:
    if isinstance(column, Labels):
        codes = column.codes.astype(np.int32, copy=False)
        indices = pa.array(codes, mask=codes < 0) if codes.min(initial=0) < 0 else pa.array(codes)
        # Parquet cannot write an empty dictionary.
        names = pa.array(column.names or [""], pa.string())
        return pa.DictionaryArray.from_arrays(indices, names, safe=False)
    return pa.array(column, from_pandas=column.dtype.kind == "f" and bool(np.isnan(column).any()))


def encode(table: pa.Table, currency: str, analysis: str = "") -> bytes:
    text = [field.name for field in table.schema if field.type in _TEXT]
    as_read = pa.schema(
        pa.field(
            field.name,
            pa.string() if field.name in text else field.type,
            metadata=field_metadata(field.name, currency, analysis),
        )
        for field in table.schema
    )
    sink = pa.BufferOutputStream()
    with pq.ParquetWriter(
        sink,
        table.schema,
        compression="zstd",
        compression_level=1,
        use_dictionary=text,
        write_statistics=[n for n in ("replication", "patient_id") if n in table.column_names],
        store_schema=False,
    ) as writer:
        writer.write_table(table)
        # Text is written from its codes, which is faster, but declared as plain strings, so that
        # no reader gets categories that differ from one part file to the next.
        writer.add_key_value_metadata({"ARROW:schema": base64.b64encode(as_read.serialize())})
    return bytes(sink.getvalue().to_pybytes())


def encode_frame(
    name: str, frame: pd.DataFrame, currency: str, is_analysis: bool, own: Collection[str] = ()
) -> bytes:
    table = as_declared(name, pa.Table.from_pandas(frame, preserve_index=False), own)
    return encode(table, currency, name if is_analysis else "")


def with_same_columns(tables: list[pa.Table]) -> list[pa.Table]:
    """Where one strategy lacks a column that another has, it gets nulls."""
    schema = pa.unify_schemas([table.schema for table in tables], promote_options="permissive")
    empty = schema.empty_table()
    return [pa.concat_tables([empty, table], promote_options="permissive") for table in tables]
