import { randomUUID } from 'node:crypto';
import { join } from 'node:path';
import { folder, odcs, save } from './files.js';
import { stored } from './spark.js';

export const PEOPLE = [
  { name: 'id', logicalType: 'integer', primaryKey: true },
  { name: 'name', logicalType: 'string' },
  { name: 'city', logicalType: 'string', logicalTypeOptions: { maxLength: 8 } },
];

/** Split loads into one table. `load` takes the lines of a CSV file, and fails unless the load lands or is blocked. */
export function table(weir, target, properties = PEOPLE) {
  const root = folder({ 'contract.json': odcs(properties, { id: randomUUID() }) });
  const out = join(root, 'out');
  const request = (source, more) => ({
    source,
    target: { contract: { file: join(root, 'contract.json') }, path: out, ...target, ...more },
    onViolation: 'split',
  });
  return {
    root,
    out,
    request,
    async load(lines, more) {
      const name = `${randomUUID()}.csv`;
      const result = await weir.load(request({ path: join(save(root, { [name]: lines.join('\n') }), name) }, more));
      return result.status ? result : Promise.reject(result.failure);
    },
    rows: async (names = ['id', 'name', 'city'], suffix = '') =>
      (await stored(out + suffix, names)).map((row) => Object.values(row).join()).sort(),
  };
}

/** A message of Debezium's connector for PostgreSQL. */
export const change = (op, lsn, row, schema) => {
  const payload = { before: op === 'd' ? row : null, after: op === 'd' ? null : row, source: { lsn }, op };
  return JSON.stringify(
    schema ? { schema: { type: 'struct', fields: [{ field: 'after', fields: schema }] }, payload } : payload,
  );
};
