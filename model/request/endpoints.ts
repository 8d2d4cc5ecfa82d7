import { z } from 'zod';
import { has } from '../formats.js';
import type { PortReference } from './governance-keys.js';
import { locator, version } from './locators.js';
import { text } from './options.js';

/** What sources and targets have in common. */

export const isStreaming = ({ format }: { format?: string }): boolean => has(format, 'streaming');

export const BROKERS = 'kafka.bootstrap.servers';

export const contract = z.union(
  [text, z.strictObject({ file: text.describe('The path of a contract file, in YAML or JSON.') })],
  'must be id@selector or { file: PATH }',
);

/** A refinement of objects that have no other problem, since a misspelt key would set off most of them too. */
export const rule = <Value>(holds: (value: Value) => unknown, message: string, ...path: string[]) =>
  z.refine<Value>(holds, { message, path, when: ({ issues }) => issues.length === 0 });

export const given = (...values: unknown[]): number => values.filter((value) => value !== undefined).length;

/** What finds a dataset by its contract. */
export const locatingKeys = {
  contract: contract
    .optional()
    .describe(
      'The contract to validate against: `id@selector` from the catalogue, such as `sales.orders@^1`, or a file. Without a `path` or `table`, its server says where the data is.',
    ),
  object: text.optional().describe('Which object (table) of the contract is meant, if it describes several.'),
  server: text
    .optional()
    .describe("The name or environment of the contract's server that has the data. Default: the first."),
  version: version
    .optional()
    .describe(
      'The version of the dataset: a number, a date or time, the name of a folder, or `latest`. It is short for the locator `version`.',
    ),
  locator: locator.optional().describe('Changes where the data is found, or the id under which its runs are recorded.'),
};

type Locating = z.output<z.ZodObject<typeof locatingKeys>> &
  Partial<Record<'path' | 'table' | 'sql' | 'snapshot' | 'format', string>> &
  Partial<Record<'input' | 'output', PortReference>>;

/** Whether it has a contract, of its own or by way of a port. */
export const isDescribed = (p: Locating): boolean => given(p.contract, p.input, p.output) > 0;

export const hasPlace = (p: Locating): boolean =>
  given(p.path, p.table, p.sql, p.snapshot) > 0 || isStreaming(p) || p.format === 'memory';

/** A refinement that waits until the contract's server and the locators have had their say. */
export const located = <Value extends Locating>(holds: (value: Value) => unknown, message: string, ...path: string[]) =>
  rule<Value>((p) => p.locator || (isDescribed(p) && !hasPlace(p)) || holds(p), message, ...path);

export const locatingRules = [
  rule<Locating>((p) => isDescribed(p) || !given(p.object, p.server), 'object and server need a contract'),
  rule<Locating>((p) => !p.server || !hasPlace(p), 'cannot go with a place of its own', 'server'),
];

export const namedRule = located(
  (p) => !p.path || !has(p.format, 'named'),
  'this format needs table, and takes no path',
  'format',
);
