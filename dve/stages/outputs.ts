import { writeFolder } from '../../engine/scratch.js';
import { named } from '../../model/contract/contract.js';
import type { Output } from '../../model/result/result.js';
import { countIn } from '../../spark/counts.js';
import { counted, identifier, literal, literalPath, read, type Sql, sql } from '../../spark/sql.js';
import type { Table } from '../../spark/types.js';
import { RECORD_INDEX } from '../model/dischema.js';
import type { Tally } from '../model/feedback.js';
import { hasField } from '../sql/columns.js';
import type { Entities } from '../sql/entities.js';
import { hasOrigins, indexesOf } from '../sql/origins.js';
import { rejectRows } from '../sql/rejects.js';
import { storedTable } from '../sql/session.js';
import type { StageContext } from './stage.js';
import { messagesFile, type StageOutcome } from './state.js';

const index = identifier(RECORD_INDEX);
const INDEX = { name: RECORD_INDEX, type: 'bigint' };

/** The indexes of the main dataset's records that have a warning. Undefined if no message is one. */
function warnedRecords({ state, feedback, request, main }: StageContext): Sql | undefined {
  const stages = [
    ['data_contract', state.stages.data_contract?.tallies],
    ['business_rules', feedback.tallies],
  ] as const;
  const paths = stages.flatMap(([stage, tallies]) =>
    tallies?.some(({ type }: Tally) => type === 'Warning') ? literalPath(messagesFile(request.out, stage)) : [],
  );
  const messages = read({ format: 'json', paths, schema: sql`Entity string, Status string, RecordIndex bigint` });
  return paths.length
    ? sql`SELECT RecordIndex FROM ${messages} WHERE Status = 'informational' AND Entity = ${literal(main)}`
    : undefined;
}

/** Counts records, where a join may have made several rows of one. A row that has lost its index counts as one. */
async function countRecords(context: StageContext, output?: Table, rejects?: Table): Promise<StageOutcome> {
  const { workspace, state, main } = context;
  const records = state.stages.file_transformation?.records?.[main] ?? 0;
  const warned = warnedRecords(context);
  const distinct = async (rows: Sql): Promise<number> => {
    const query = sql`SELECT count(DISTINCT ${index}) + count_if(${index} IS NULL) AS n FROM ${rows}`;
    return Math.min(Number((await workspace.spark.rows(query))[0]?.n), records);
  };
  if (!output || !hasField(output.fields, RECORD_INDEX))
    return { rejected: rejects ? await distinct(rejects.rows) : 0 };
  return {
    rejected: records - (await distinct(output.rows)),
    warned: warned && (await distinct(sql`${output.rows} WHERE ${index} IN (${warned})`)),
  };
}

/** Writes the rows that were removed, and then those that are left. */
export async function writeEntities(context: StageContext, entities: Entities): Promise<StageOutcome> {
  const { workspace, loadId, main, at } = context;
  const { outputs: left, removals, mixed } = entities.finish();
  const outputs: Output[] = [];
  const counts = new Map<string, number>();
  const write = async (role: Output['role'], path: string, query: Sql): Promise<number> => {
    const rows = countIn(await writeFolder(workspace, path, sql`SELECT * FROM ${counted('rows', query)}`), 'rows');
    outputs.push({ role, path, rows });
    return rows;
  };
  for (const [name, each] of removals) await write('reject', at('rejects', name), rejectRows(each, loadId));
  for (const [name, { rows }] of left)
    counts.set(name, await write('valid', at('business_rules', name), sql`SELECT * FROM ${rows}`));
  const [name, own] = [...left].find(([, { isOwn, dataset }]) => isOwn && dataset === main) ?? [main, left.get(main)];
  const removed = removals.get(name) ?? [];
  const indexes = removed.flatMap(({ fields }) => named(fields, RECORD_INDEX) ?? []);
  const storedRejects = removed.length ? storedTable(at('rejects', name), [indexes[0] ?? INDEX]) : undefined;
  // What is stored does not say from which dataset a row comes.
  const recordsIn = (tables: Table[]): Table => ({ rows: indexesOf(tables, main), fields: [INDEX] });
  const rejects = removed.some(hasOrigins) ? recordsIn(removed) : storedRejects;
  const holders = [...mixed].flatMap(([each, table]) =>
    (own ? each === name : table.datasets?.includes(main)) ? table : [],
  );
  const output = holders.length ? recordsIn(holders) : own && storedTable(at('business_rules', name), own.fields);
  return { outputs, entities: Object.fromEntries(counts), ...(await countRecords(context, output, rejects)) };
}
