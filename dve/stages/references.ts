import { readFile } from 'node:fs/promises';
import { tableFromIPC, tableToIPC } from 'apache-arrow';
import { BadRequest } from '../../model/errors.js';
import { messageOf } from '../../model/text.js';
import { SparkError } from '../../spark/errors.js';
import type { Spark } from '../../spark/spark.js';
import {
  arrowRows,
  identifier,
  list,
  literal,
  literalPath,
  raw,
  read,
  type Sql,
  sql,
  tableName,
} from '../../spark/sql.js';
import type { Table } from '../../spark/types.js';
import { SUBMISSION_INFO } from '../dischema/dischema.js';
import type { Dischema } from '../model/dischema.js';
import { metadata as details } from '../model/submission.js';
import type { SubmissionPlan } from './state.js';

function infoRow({ loadId, metadata }: SubmissionPlan): Sql {
  const types: Record<string, string> = { file_size: 'bigint', datetime_received: 'timestamp' };
  const columns = details
    .keyof()
    .options.map(
      (key) => sql`CAST(${literal(metadata[key] ?? null)} AS ${raw(types[key] ?? 'string')}) AS ${identifier(key)}`,
    );
  return sql`(SELECT ${literal(loadId)} AS submission_id, ${list(columns)})`;
}

async function readReference(reference: Dischema['references'][string]): Promise<Sql> {
  if ('table' in reference) return tableName(reference.table);
  if (/\.(arrow|ipc|feather)$/i.test(reference.path))
    return arrowRows(tableToIPC(tableFromIPC(await readFile(reference.path)), 'stream'));
  return read({ format: 'parquet', paths: [literalPath(reference.path)] });
}

/** The reference data that the steps name. */
export async function openReferences(spark: Spark, plan: SubmissionPlan): Promise<[string, Table][]> {
  const { rules, postFilterRules, references } = plan.dischema;
  const used = new Set(
    [...rules, ...postFilterRules].flatMap((step) => [step.entity, 'target' in step ? step.target : '']),
  );
  const open = async (name: string): Promise<[string, Table]> => {
    try {
      const reference = references[name];
      const rows = reference ? await readReference(reference) : infoRow(plan);
      return [name, { rows, fields: await spark.fields(rows) }];
    } catch (error) {
      if (error instanceof SparkError && error.fault === 'transient') throw error;
      throw new BadRequest(
        `${plan.request.dischema}: the reference data ${name} cannot be read: ${messageOf(error).split('\n')[0]}`,
      );
    }
  };
  return Promise.all(
    [...new Set([SUBMISSION_INFO, ...Object.keys(references)])].filter((name) => used.has(name)).map(open),
  );
}
