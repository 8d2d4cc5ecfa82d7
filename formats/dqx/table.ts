import type { CheckEntry } from './checks.js';
import { ruleFingerprint, setFingerprint } from './fingerprints.js';

/** DQX's layout of a table of checks, in which values are JSON text. */
export const CHECK_COLUMNS =
  'name STRING, criticality STRING, check STRUCT<function: STRING, for_each_column: ARRAY<STRING>, arguments: MAP<STRING, STRING>>, filter STRING, ' +
  'run_config_name STRING, user_metadata MAP<STRING, STRING>, message_expr STRING, created_at TIMESTAMP, rule_fingerprint STRING, rule_set_fingerprint STRING';

type Texts = Record<string, string | null>;

export interface CheckRow {
  check?: { function?: string; for_each_column?: string[]; arguments?: Texts };
  user_metadata?: Texts;
  [column: string]: unknown;
}

const mapped = <From, To>(
  given: Record<string, From> | undefined,
  change: (value: From) => To,
): Record<string, To> | undefined =>
  given && Object.fromEntries(Object.entries(given).map(([key, value]) => [key, change(value)]));

function decoded(text: string | null): unknown {
  try {
    const value = JSON.parse(text ?? 'null');
    // A number that would lose digits stays text.
    return typeof value === 'number' && !Number.isSafeInteger(Math.trunc(value)) ? text : value;
  } catch {
    return text;
  }
}

export function toCheckRows(
  entries: CheckEntry[],
  runConfigName: string,
  createdAt: string,
): { rows: CheckRow[]; fingerprint: string } {
  const rows = entries.map(({ name, criticality = 'error', filter, message_expr, user_metadata, check }) => ({
    name,
    criticality,
    filter,
    message_expr,
    run_config_name: runConfigName,
    created_at: createdAt,
    check: {
      function: check.function,
      for_each_column: check.for_each_column?.map((item) => (Array.isArray(item) ? JSON.stringify(item) : item)),
      arguments: mapped(check.arguments ?? {}, (value) => JSON.stringify(value)),
    },
    user_metadata: mapped(user_metadata, (value) => JSON.stringify(value)),
    rule_fingerprint: ruleFingerprint({
      arguments: check.arguments ?? {},
      criticality,
      filter,
      for_each_column: check.for_each_column,
      function: check.function,
      name,
    }),
  }));
  const fingerprint = setFingerprint(rows.map((row) => row.rule_fingerprint));
  return { rows: rows.map((row) => ({ ...row, rule_set_fingerprint: fingerprint })), fingerprint };
}

/** The entry as a check file would have it. */
export const fromCheckRow = ({
  name,
  criticality,
  filter,
  message_expr,
  user_metadata,
  check = {},
}: CheckRow): object =>
  JSON.parse(
    JSON.stringify({
      name,
      criticality,
      check: {
        function: check.function,
        for_each_column: check.for_each_column?.length
          ? check.for_each_column.map((item) => (item.startsWith('[') ? decoded(item) : item))
          : undefined,
        arguments: mapped(check.arguments, decoded),
      },
      filter,
      message_expr,
      user_metadata: mapped(user_metadata, decoded),
    }),
  );
