import { randomUUID } from 'node:crypto';
import type { MessageInitShape } from '@bufbuild/protobuf';
import {
  Parse_ParseFormat as ParseFormat,
  type PlanSchema,
  type RelationSchema,
  WriteOperation_SaveTable_TableSaveMethod as SaveMethod,
  WriteOperation_SaveMode as SaveMode,
} from './generated/connect_pb.js';
import { render, type Sql, sql, type TextOptions, tableName, type View } from './sql.js';

export type SparkPlan = MessageInitShape<typeof PlanSchema>;
type Relation = MessageInitShape<typeof RelationSchema>;

export interface Write {
  rows: Sql;
  format: string;
  path?: string;
  table?: string;
  mode: 'append' | 'overwrite';
  partitionBy?: readonly string[];
  options?: TextOptions;
}

let lastPlanId = 0n;

const expressions = (fragments: readonly Sql[]) =>
  fragments.map((fragment) => ({ expressionString: { expression: render(fragment) } }));

function viewRelation(view: View): Relation {
  if (view.kind === 'counted') {
    const metrics = expressions([sql`count_if(${view.where}) AS n`, ...view.figures]);
    return {
      common: { planId: ++lastPlanId },
      collectMetrics: { input: relation(view.rows), name: view.name, metrics },
    };
  }
  if (view.kind === 'arrow') return { localRelation: { data: view.data } };
  if (view.kind === 'inferred') {
    const format = view.format === 'xml' ? ParseFormat.XML : ParseFormat.JSON;
    return { parse: { input: relation(view.texts), format, options: view.options } };
  }
  const { format, paths = [], table, isStreaming, schema, options } = view.source;
  const from = table
    ? { namedTable: { unparsedIdentifier: render(tableName(table)), options } }
    : { dataSource: { format, paths: [...paths], schema: schema && render(schema), options } };
  const input = { read: { ...from, isStreaming } };
  return view.select.length ? { project: { input, expressions: expressions(view.select) } } : input;
}

export function relation(query: Sql): Relation {
  // Spark registers these names in the session while it analyses, so queries side by side must not share one.
  const names = new Map<View, string>();
  const text = render(query, (view) => {
    const name = names.get(view) ?? `weir_${randomUUID().replaceAll('-', '')}`;
    names.set(view, name);
    return name;
  });
  const root = { sql: { query: text } };
  const references = [...names].map(([view, alias]) => ({ subqueryAlias: { alias, input: viewRelation(view) } }));
  return references.length ? { withRelations: { root, references } } : root;
}

/** The plan of a write, or of a query or statement. */
export function sparkPlan(work: Write | Sql): SparkPlan {
  if ('parts' in work) return { root: relation(work) };
  const { rows, format, path, table, mode, partitionBy = [], options } = work;
  const writeOperation = {
    input: relation(rows),
    source: format,
    path,
    table: table ? { tableName: render(tableName(table)), saveMethod: SaveMethod.SAVE_AS_TABLE } : undefined,
    mode: mode === 'append' ? SaveMode.APPEND : SaveMode.OVERWRITE,
    partitioningColumns: [...partitionBy],
    options,
  };
  return { command: { writeOperation } };
}
