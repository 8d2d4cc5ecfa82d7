import { join } from 'node:path';
import { pin } from '../../engine/sources/pin.js';
import { outputRows } from '../../engine/targets/output-rows.js';
import { validate } from '../../engine/validation/validate.js';
import { accept, parseText } from '../../formats/document.js';
import { readContract } from '../../formats/odcs/contract.js';
import { Secrets } from '../../load/context/secrets.js';
import { columnNames } from '../../model/contract/contract.js';
import { identifier, list, sql } from '../../spark/sql.js';
import { folder, odcs } from './files.js';
import { connect } from './spark.js';

export function workspaceIn(root) {
  return { spark: connect(), scratch: join(root, 'scratch'), once: (_, work) => work(), reveal: new Secrets().reveal };
}

/**
 * The engine's steps of a split without Temporal and the commits, which take most of a load's time. `valid` has the
 * published columns of each row as text, and `rejects` the reasons and the text of each record that did not parse.
 */
export async function readBack(files, { properties, object, top, options = {}, format, path } = {}) {
  const root = folder(Object.fromEntries(Object.entries(files).map(([name, content]) => [`in/${name}`, content])));
  const workspace = workspaceIn(root);
  const [first, second] = Object.keys(files);
  const source = { path: join(root, 'in', path ?? (second ? '' : first)), format, options };
  const document = properties && parseText('contract', JSON.stringify(odcs(properties, top, object)));
  const contract = document && accept(document, readContract(document.value));
  const snapshot = await pin(workspace, source, columnNames(contract));
  const settings = { name: 'test', extraColumns: 'drop', samples: 0, keepsRejects: true, now: Date.now() };
  const { report, rowScan } = await validate(workspace, snapshot, contract, settings);
  const rowsOf = (role, isWanted) => {
    if (!rowScan || !report.rows[role === 'valid' ? 'valid' : 'rejected']) return [];
    const { columns, from } = outputRows(workspace, rowScan, { role }, { loadId: 'test', time: 0 });
    const texts = columns
      .filter(isWanted)
      .map(
        ({ name, value }) =>
          sql`CAST(${name === '_errors' ? sql`(${value}).name` : value} AS string) AS ${identifier(name)}`,
      );
    return workspace.spark.rows(sql`SELECT ${list(texts)} FROM ${from}`);
  };
  const [valid, rejects] = await Promise.all([
    rowsOf('valid', () => true),
    rowsOf('reject', ({ name }) => /^_(errors|malformed_record)$/.test(name)),
  ]);
  return {
    ...report,
    messages: report.findings.map(({ severity, message }) => `${severity}: ${message}`).join('\n'),
    valid: valid.map(Object.values),
    rejects: rejects.map((row) => [row._errors.slice(1, -1), row._malformed_record].filter(Boolean).join(': ')),
  };
}
