import { randomUUID } from 'node:crypto';
import { join } from 'node:path';
import { tableName } from '../../spark/sql.js';
import { folder, odcs, save } from './files.js';
import { query, stored } from './spark.js';

export const HAS_ICEBERG = /Iceberg/.test((await query('SET spark.sql.extensions'))[0].value);

/** Those that this run's Spark has. `npm run test:iceberg` starts one with both. */
export const TABLE_FORMATS = ['delta', ...(HAS_ICEBERG ? ['iceberg'] : [])];

export const PEOPLE = [
  { name: 'id', logicalType: 'integer', primaryKey: true },
  { name: 'name', logicalType: 'string' },
  { name: 'city', logicalType: 'string', logicalTypeOptions: { maxLength: 8 } },
];

/** Split loads into one table. `load` takes the lines of a CSV file, and fails unless the load lands or is blocked. */
export function table(weir, { format = 'delta', ...target }, properties = PEOPLE) {
  const root = folder({ 'contract.json': odcs(properties, { id: randomUUID() }) });
  const isNamed = format === 'iceberg';
  const out = isNamed ? `iceberg.db.t${randomUUID().replaceAll('-', '')}` : join(root, 'out');
  /** It names no format, which Weir has to find out. */
  const place = (suffix = '') => ({ [isNamed ? 'table' : 'path']: out + suffix });
  const contract = { file: join(root, 'contract.json') };
  const request = (source, more) => ({
    source,
    target: { contract, ...place(), ...target, ...more },
    onViolation: 'split',
  });
  const file = (lines, name = `${randomUUID()}.csv`) => ({
    path: join(save(root, { [name]: lines.join('\n') }), name),
  });
  return {
    root,
    out,
    place,
    request,
    file,
    read: (version) => weir.read({ source: { ...place(), contract, version } }),
    /** As SQL names it. */
    name: isNamed ? out : `delta.\`${out}\``,
    async load(lines, more, keys) {
      const result = await weir.load({ ...request(file(lines), more), ...keys });
      return result.status ? result : Promise.reject(result.failure);
    },
    async rows(names = ['id', 'name', 'city'], suffix = '') {
      if (isNamed) await query(`REFRESH TABLE ${out}${suffix}`);
      const rows = await stored(isNamed ? tableName(out + suffix) : out + suffix, names);
      return rows.map((row) => Object.values(row).join()).sort();
    },
  };
}

/** A message of Debezium's connector for PostgreSQL. */
export const change = (op, lsn, row, schema) => {
  const payload = { before: op === 'd' ? row : null, after: op === 'd' ? null : row, source: { lsn }, op };
  return JSON.stringify(
    schema ? { schema: { type: 'struct', fields: [{ field: 'after', fields: schema }] }, payload } : payload,
  );
};
