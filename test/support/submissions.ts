import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { literalPath, read, sql } from '../../spark/sql.js';
import { folder } from './files.js';
import { spark } from './spark.js';
import { outcome } from './worker.js';

export const dataset = (fields, reader = 'SparkCSVReader', kwargs = {}, keys = {}) => {
  const extension = /JSON/.test(reader) ? '.json' : /XML/.test(reader) ? '.xml' : '.csv';
  return { fields, reader_config: { [extension]: { reader, kwargs } }, ...keys };
};

/** A dischema of one field, which rejects the whole file for an id of 100 or more. */
export const IDS = {
  contract: { datasets: { t: dataset({ id: 'int' }) } },
  transformations: {
    filters: [{ entity: 't', expression: 'id < 100', failure_type: 'submission', failure_message: 'Too large' }],
  },
};

export const jsonLines = (path) => readFileSync(path, 'utf8').split('\n').filter(Boolean).map(JSON.parse);

export const messagesIn = (out) =>
  existsSync(join(out, 'errors'))
    ? readdirSync(join(out, 'errors')).flatMap((name) => jsonLines(join(out, 'errors', name)))
    : [];

/** Stored rows as JSON has them, which leaves NULLs out. */
export async function parquetRows(path, order = '__record_index__') {
  const from = read({ format: 'parquet', paths: [literalPath(path)] });
  const rows = (await spark.rows(sql`SELECT to_json(struct(*)) AS json FROM ${from}`)).map(({ json }) =>
    JSON.parse(json),
  );
  return rows.sort((a, b) => (a[order] < b[order] ? -1 : Number(a[order] > b[order])));
}

export async function run(weir, request) {
  const result = await outcome(await weir.start(request, 'validateSubmission'));
  const { out } = request;
  return {
    ...result,
    request,
    out,
    messages: messagesIn(out),
    left: (entity, order) => parquetRows(join(out, 'business_rules', entity), order),
    removed: (entity, order) => parquetRows(join(out, 'rejects', entity), order),
  };
}

/** Submits the first of the files. */
export function submit(weir, dischema, files, keys = {}) {
  const root = folder({ 'd.json': dischema, ...files });
  return run(weir, {
    dischema: join(root, 'd.json'),
    file: join(root, Object.keys(files)[0]),
    out: join(root, 'out'),
    ...keys,
  });
}
