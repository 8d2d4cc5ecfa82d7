"""Writes the files of this folder as other tools write them. It needs pyarrow, fastavro and openpyxl, which the tests do not."""
import datetime
import decimal
import pathlib

import fastavro
import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq

HERE = pathlib.Path(__file__).parent
TEN = 1735725600_000_000_000


def parquet(name, **columns):
    pq.write_table(pa.table(columns), HERE / f'{name}.parquet', store_schema=False, write_statistics=False)


def avro(name, fields, *records):
    schema = {'type': 'record', 'name': 'r', 'fields': [{'name': key, 'type': kind} for key, kind in fields.items()]}
    with open(HERE / f'{name}.avro', 'wb') as out:
        fastavro.writer(out, schema, [dict(zip(fields, record)) for record in records], sync_marker=b'0' * 16)


parquet('int32', id=pa.array([1], pa.int32()), note=['x'])
parquet('int64', id=pa.array([5000000000], pa.int64()), note=['y'])
parquet('text', id=['7', 'seven'])
parquet('doubles', id=[7.0, None, 4e12, float(2**63 - 1), float(1413617112501850121)])
parquet('zip', id=[1], zip=['01234'])
parquet('nanos', id=[1], seen=pa.array([TEN], pa.timestamp('ns')))
parquet('micros', id=[9], seen=pa.array([TEN // 1000 + 5], pa.timestamp('us')))
parquet(
    'nanos-nested',
    id=[1, 2, 3],
    seen=pa.array([-1000, TEN + 1, None], pa.timestamp('ns', 'UTC')),
    steps=pa.array([[{'at': TEN + 123456000}], [], None], pa.list_(pa.struct([('at', pa.timestamp('ns'))]))),
    opens=pa.array([datetime.time(8, 30, 0, 250000), None, None], pa.time64('ns')),
    price=[decimal.Decimal('1.50'), None, None],
    tags=pa.array([[('a', 1)], None, None], pa.map_(pa.string(), pa.uint8())),
)
avro('first', {'id': 'int'}, [1])
avro('second', {'id': 'long', 'day': {'type': 'int', 'logicalType': 'date'}}, [5000000000, datetime.date(2025, 1, 31)])

with pa.CompressedOutputStream(str(HERE / 'goods.jsonl.zst'), 'zstd') as out:
    out.write(b'{"item":"tea","price":1}\n')
book = openpyxl.Workbook()
book.active.append(['item', 'price'])
book.active.append(['tea', 1.5])
book.save(HERE / 'goods.xlsx')
