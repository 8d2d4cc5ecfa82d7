import { randomUUID } from 'node:crypto';
import type { MessageInitShape } from '@bufbuild/protobuf';
import { type Capabilities, escapeVariables, SETTING } from './capabilities.js';
import { refusal } from './errors.js';
import {
  Parse_ParseFormat as ParseFormat,
  type PlanSchema,
  type RelationSchema,
  WriteOperation_SaveTable_TableSaveMethod as SaveMethod,
  WriteOperation_SaveMode as SaveMode,
} from './generated/connect_pb.js';
import { raw, render, type Sql, sql, type TextOptions, tableName, type View } from './sql.js';

export type SparkPlan = MessageInitShape<typeof PlanSchema>;
type Relation = MessageInitShape<typeof RelationSchema>;

type Nested = Exclude<View, { kind: 'either' }>;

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

/** SQL as this server has to get it. */
function spell(query: Sql, server: Capabilities, nameOf?: (view: Nested) => string): string {
  const inline = (view: View): string => {
    if (view.kind !== 'either') return render({ parts: [view] }, nameOf && (() => nameOf(view)));
    const chosen = server.refusedSettings.has(view.setting) ? view.otherwise : view.given;
    if (typeof chosen === 'string') throw refusal(`This server refuses the setting ${view.setting}, so ${chosen}`);
    return render(chosen, inline);
  };
  const text = render(query, inline);
  if (server.variables === 'text' || !text.includes('${')) return text;
  if (server.variables === 'escapable') return escapeVariables(text);
  throw refusal(
    `This server refuses the setting ${SETTING.substitute}, and would change the text ${/\$\{.{0,40}/.exec(text)}`,
  );
}

/** A reader or writer can say for itself what the session may not. The user's own options stand. */
function withFallbacks(options: TextOptions = {}, server: Capabilities, fallbacks: TextOptions): TextOptions {
  const given = new Set(Object.keys(options).map((key) => key.toLowerCase()));
  const needed = Object.entries(fallbacks)
    .filter(([setting]) => server.refusedSettings.has(setting))
    .map(([setting, value]) => [setting.replace(/.*\./, ''), value] as const)
    .filter(([key]) => !given.has(key.toLowerCase()));
  // Delta parses this one as SQL.
  const own = Object.entries(options).map(([key, value]) => [
    key,
    /^replaceWhere$/i.test(key) ? spell(raw(value), server) : value,
  ]);
  return Object.fromEntries([...needed, ...own]);
}

const READING = { [SETTING.missingFiles]: 'false', [SETTING.corruptFiles]: 'false' };
const OVERWRITING = { [SETTING.overwriteMode]: 'static' };

function viewRelation(view: Nested, server: Capabilities): Relation {
  const expressions = (all: readonly Sql[]) =>
    all.map((each) => ({ expressionString: { expression: spell(each, server) } }));
  if (view.kind === 'counted') {
    // Spark 4.0 returns more than four in no order, and then their names tell them apart.
    const named = view.figures.map((figure, at) => sql`${figure} AS ${raw(`n${at + 1}`)}`);
    const metrics = expressions([sql`count_if(${view.where}) AS n`, ...named]);
    return {
      common: { planId: ++lastPlanId },
      collectMetrics: { input: relation(view.rows, server), name: view.name, metrics },
    };
  }
  if (view.kind === 'arrow') return { localRelation: { data: view.data } };
  if (view.kind === 'inferred') {
    const format = view.format === 'xml' ? ParseFormat.XML : ParseFormat.JSON;
    return { parse: { input: relation(view.texts, server), format, options: view.options } };
  }
  const { format, paths = [], table, isStreaming, schema } = view.source;
  const options = withFallbacks(view.source.options, server, paths.length ? READING : {});
  // Spark expands no variables in a schema.
  const from = table
    ? { namedTable: { unparsedIdentifier: spell(tableName(table), server), options } }
    : { dataSource: { format, paths: [...paths], schema: schema && render(schema), options } };
  const input = { read: { ...from, isStreaming } };
  return view.select.length ? { project: { input, expressions: expressions(view.select) } } : input;
}

export function relation(query: Sql, server: Capabilities): Relation {
  // Spark registers these names in the session while it analyses, so queries side by side must not share one.
  const names = new Map<Nested, string>();
  const text = spell(query, server, (view) => {
    const name = names.get(view) ?? `weir_${randomUUID().replaceAll('-', '')}`;
    names.set(view, name);
    return name;
  });
  const root = { sql: { query: text } };
  const references = [...names].map(([view, alias]) => ({
    subqueryAlias: { alias, input: viewRelation(view, server) },
  }));
  return references.length ? { withRelations: { root, references } } : root;
}

/** The plan of a write, or of a query or statement. */
export function sparkPlan(work: Write | Sql, server: Capabilities): SparkPlan {
  if ('parts' in work) return { root: relation(work, server) };
  const { rows, format, path, table, mode, partitionBy = [], options } = work;
  const writeOperation = {
    input: relation(rows, server),
    source: format,
    path,
    table: table ? { tableName: spell(tableName(table), server), saveMethod: SaveMethod.SAVE_AS_TABLE } : undefined,
    mode: mode === 'append' ? SaveMode.APPEND : SaveMode.OVERWRITE,
    partitioningColumns: [...partitionBy],
    options: withFallbacks(options, server, mode === 'overwrite' && (path ?? table) ? OVERWRITING : {}),
  };
  return { command: { writeOperation } };
}
