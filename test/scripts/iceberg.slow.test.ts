import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { pipInstall } from '../../scripts/stack/tools.js';
import { succeeds, weir } from '../support/cli.js';
import { folder, PROJECT } from '../support/files.js';

const READER = `
import json, sys
from pyiceberg.catalog.sql import SqlCatalog
table = SqlCatalog("iceberg", uri="sqlite:///.weir/spark/iceberg.db").load_table("shop.orders")
print(json.dumps([sorted(table.scan().to_arrow()["order_id"].to_pylist()), list(table.refs())]))`;

test('the Iceberg example starts its own servers, and PyIceberg sees exactly its valid rows', async () => {
  const cwd = folder();
  cpSync(join(PROJECT, 'examples/iceberg'), cwd, { recursive: true, filter: (path) => !path.endsWith('.weir') });
  const [{ code, output }, packages] = await Promise.all([
    weir(['load', 'load.yaml'], { cwd, env: { WEIR_SPARK_VERSION: '' } }),
    pipInstall('pyiceberg[sql-sqlite,pyarrow]==0.10.0', console.error, { dependencies: true }),
  ]);
  expect([code, output]).toEqual([0, expect.stringMatching(/Spark 4\.1\.\d+, with the catalog "iceberg"/)]);
  expect(output).toMatch(/3 rows to iceberg\.shop\.orders \(snapshot \d+\)/);
  const seen = await succeeds('python3', ['-c', READER], { cwd, env: { PYTHONPATH: packages } });
  expect(JSON.parse(seen)).toEqual([[1, 2, 4], ['main']]);
});
