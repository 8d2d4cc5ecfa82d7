import { z } from 'zod';
import { has, VERSIONED_FORMATS } from '../formats.js';
import { rule } from './endpoints.js';
import { text } from './options.js';

const deltaKeys = { table: text.optional(), path: text.optional() };
const onePlace = rule<{ table?: string; path?: string }>(
  (p) => (p.table === undefined) !== (p.path === undefined),
  'needs exactly one of table and path',
);

const checkTable = z
  .strictObject({ ...deltaKeys, runConfigName: text.default('default'), ruleSetFingerprint: text.optional() })
  .check(onePlace);
export type CheckTable = z.output<typeof checkTable>;

export const userMetadata = z
  .record(z.string(), z.json())
  .transform((given) =>
    Object.fromEntries(
      Object.entries(given).map(([key, value]) => [key, typeof value === 'string' ? value : JSON.stringify(value)]),
    ),
  );

export const REASON_COLUMNS = { errors: '_errors', warnings: '_warnings' };

/** The keys of a request that come from DQX. */
export const checkKeys = {
  /** A file, a list of entries, or a Delta table. */
  checks: z
    .union([text, z.array(z.unknown()), checkTable], 'must be a file, a list, or { table, runConfigName }')
    .optional(),
  /** In every entry of `_errors` and `_warnings`, under a check's own. */
  userMetadata: userMetadata.optional(),
  resultColumns: z
    .strictObject({ errors: text.default(REASON_COLUMNS.errors), warnings: text.default(REASON_COLUMNS.warnings) })
    .check(rule((names) => names.errors.toLowerCase() !== names.warnings.toLowerCase(), 'the two names must differ'))
    .optional(),
  /** A Delta or Iceberg table for the run's summary metrics. */
  metrics: z
    .strictObject({ ...deltaKeys, format: z.enum(VERSIONED_FORMATS).optional(), name: text.optional() })
    .check(rule((m) => !m.path || !has(m.format, 'named'), 'this format needs table, and takes no path', 'format'))
    .check(onePlace)
    .optional(),
};
