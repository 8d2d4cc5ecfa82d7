import { type Contract, matching, type Shape } from '../../model/contract/contract.js';
import { columnsOf, type Measure, type Rule } from '../../model/contract/rules.js';
import type { Request } from '../../model/request/request.js';
import type { Finding } from '../../model/result/result.js';
import type { DataType, Field } from '../../spark/types.js';
import type { FeedRules } from '../changes/feed-rules.js';
import type { FunctionColumns } from '../check-functions/columns.js';
import { isSchemaOnly, isText, type Snapshot } from '../sources/snapshot.js';
import { limitRules, type TargetLimits } from '../targets/limits.js';
import { withMapsAsText } from '../text/json.js';
import { asDeclared } from '../text/xml.js';
import { type Beside, candidatesFor, matchColumns, type PlannedColumn } from './matching.js';
import { schemaFindings } from './schema-findings.js';
import { typeRules } from './type-rules.js';

/**
 * A contract fitted to one snapshot. A rule's place in `rules` is its bit in a row's mask, its index in a `RowScan` and
 * a part of scratch names, all of which outlive a worker. So rules are never sorted, dropped or inserted afterwards.
 */
export interface ValidationPlan {
  readonly snapshot: Snapshot;
  readonly columns: PlannedColumn[];
  readonly rules: readonly Readonly<Rule>[];
  readonly measures: readonly Readonly<Measure>[];
  readonly primaryKey: string[];
  /** Present once its check functions have run. */
  readonly calls?: FunctionColumns;
  readonly feed?: FeedRules;
  /** The figures of columns that its scan takes. */
  readonly watched?: { metric: 'nulls' | 'mean'; column: number }[];
}

export const publishedFields = ({ columns }: ValidationPlan): Field[] =>
  columns.flatMap(({ name, type, published }) => (published ? { name, type } : []));

/** The places of the first rules of every plan. A record that does not parse breaks one of them, and no other rule. */
export const RECORD_RULES = { wellFormed: 0, encoding: 1 } as const;

function recordRules({ format }: Snapshot): Rule[] {
  const faults = {
    wellFormed: `is malformed${format === 'csv' ? ': it has too many or too few cells, or a broken quote' : ''}`,
    encoding: `has bytes that are not valid in its encoding, which is UTF-8 unless the file or source.options.encoding names another`,
  };
  const names = Object.keys(RECORD_RULES) as (keyof typeof RECORD_RULES)[];
  return names.map((name) => ({
    name,
    severity: 'error',
    members: [],
    check: { kind: 'wellFormed', fault: faults[name] },
  }));
}

export const REROUTED: Rule = { name: 'rerouted', severity: 'error', members: [], check: { kind: 'rerouted' } };

/** What the contract takes of a type, which is all of it where it lists no members. */
function judgedOf(type: DataType, shape: Shape | undefined): DataType {
  if (typeof type === 'string' || type.kind === 'map' || !shape) return type;
  if (type.kind === 'array') return { ...type, element: judgedOf(type.element, shape.items) };
  if (!shape.fields?.length) return type;
  const fields = type.fields.flatMap(({ name, type }) => {
    const own = shape.fields?.find((field) => matching([{ name }], field));
    return own ? { name, type: judgedOf(type, own) } : [];
  });
  return { ...type, fields };
}

function shaped(snapshot: Snapshot, contract: Contract | undefined, keepsExtras: boolean): Snapshot {
  if (snapshot.format !== 'xml' && snapshot.format !== 'json') return snapshot;
  const shapes = new Map(
    candidatesFor(snapshot, contract).flatMap((fields, at) =>
      fields.map(({ index }) => [index, contract?.columns[at]]),
    ),
  );
  const columns = snapshot.columns.map(({ name, type }, index) => ({
    name,
    type: (snapshot.format === 'xml' ? asDeclared : withMapsAsText)(type, shapes.get(index)),
  }));
  const judged = columns.flatMap(({ name, type }, index) =>
    shapes.has(index) ? { name, type: judgedOf(type, shapes.get(index)) } : [],
  );
  return { ...snapshot, columns, judged: keepsExtras ? undefined : judged } as Snapshot;
}

export interface Planning {
  isRerouted?: boolean;
  isMerge?: boolean;
  limits?: TargetLimits;
  beside?: Beside;
  feed?: FeedRules;
}

/** Matches the contract's columns with the source's. The findings are about the schema alone. */
export function planValidation(
  given: Snapshot,
  contract: Contract | undefined,
  policy: Request['extraColumns'],
  { isRerouted, isMerge = false, limits, feed, beside = new Map() }: Planning = {},
): { plan: ValidationPlan; findings: Finding[] } {
  const declared = contract?.columns.length ?? 0;
  const keepsExtras = declared === 0 || policy === 'keep';
  const snapshot = shaped(given, contract, keepsExtras);
  const graded = <Item extends Rule | Measure | Finding>(item: Item): Item =>
    contract?.downgraded?.includes('rule' in item ? item.rule : item.name) ? { ...item, severity: 'warning' } : item;
  const columns = matchColumns(snapshot, contract, keepsExtras, beside);

  // A required column that is absent is one finding, not one for every row.
  const lacking = new Set(columns.filter(({ required, source }) => required && !source).map(({ name }) => name));
  const applies = (rule: Rule | Measure): boolean => !columnsOf(rule).some((name) => lacking.has(name));
  // A schema alone says nothing of how many rows there are.
  const isWhole = !isSchemaOnly(snapshot);
  const stated = (contract?.rules ?? []).filter((rule) => applies(rule) && (isWhole || !rule.tolerance));
  const types = columns.filter(({ published, required }) => published || required).flatMap(typeRules);
  const rules = [...types, ...stated, ...(limits ? limitRules(columns, limits) : [])];
  return {
    plan: {
      snapshot,
      columns,
      rules: [...recordRules(snapshot), ...rules.map(graded), ...(isRerouted ? [REROUTED] : [])],
      measures: isWhole ? (contract?.measures ?? []).filter(applies).map(graded) : [],
      primaryKey: contract?.primaryKey ?? [],
      feed,
    },
    findings: [
      ...(isText(snapshot) ? snapshot.notices : []),
      ...schemaFindings(columns, declared, policy, isMerge).map(graded),
    ],
  };
}
