// Users group their reject tables by these fingerprints, so a rule has to keep its own from release to release.
import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { odcs } from '../support/files.js';
import { CHECK_FUNCTIONS, reasonsSql } from './internals.js';

const { contracts, functions, entries } = parse(readFileSync(new URL('rules.yaml', import.meta.url), 'utf8'));

const struct = (...names) => ({ kind: 'struct', fields: names.map((name) => ({ name, type: 'string' })) });
/** The source has text wherever it can, so that every cast can fail. */
const NESTED = {
  address: struct('zip', 'town'),
  lines: { kind: 'array', element: struct('sku', 'price') },
  embedding: { kind: 'array', element: 'string' },
  stock: { kind: 'map', key: 'string', value: 'string' },
};

function load({ properties, ...object }, { snapshot, ...keys } = {}) {
  const columns = properties.map(({ name }) => ({ name, type: NESTED[name] ?? 'string' }));
  return { document: odcs(properties, {}, object), snapshot: { format: 'parquet', columns, ...snapshot }, ...keys };
}

const plain = { properties: [{ name: 'a' }, { name: 'b' }] };
const calls = Object.entries(functions).map(([name, given]) => ({ check: { function: name, arguments: given } }));
const LOADS = {
  ...Object.fromEntries(Object.entries(contracts).map(([name, object]) => [name, load(object)])),
  'keys-across-loads': load(contracts.keys, { request: { target: { uniqueAcrossLoads: true } } }),
  downgraded: load(contracts.types, { request: { downgrade: ['whole.type', 'aliased.required'] } }),
  'rerouted-csv': load(plain, { snapshot: { format: 'csv' }, isRerouted: true }),
  functions: load(plain, { checks: calls }),
  entries: load(plain, { checks: entries, functions: { is_even: () => '{column} % 2 = 0' } }),
};

const REASON =
  /\{"name":"(.*?)","message".*?"function":"(\w+)".*?"rule_fingerprint":"(\w+)","rule_set_fingerprint":"(\w+)"/g;

test.for(Object.keys(LOADS))('the rules of %s keep their fingerprints', async (name, { expect }) => {
  const reasons = [...reasonsSql(LOADS[name]).matchAll(REASON)];
  const lines = [
    ...reasons.map(([, rule, kind, fingerprint]) => `${fingerprint} ${rule} (${kind})`),
    ...reasons.map(([, , , , ofSet]) => `${ofSet} their set`),
  ];
  await expect(`${[...new Set(lines)].join('\n')}\n`).toMatchFileSnapshot(`fingerprints/${name}.txt`);
});

test('every check function is among them', () => {
  const called = new Set([...calls, ...entries].map(({ check }) => check.function));
  expect(CHECK_FUNCTIONS.filter((name) => !called.has(name))).toEqual([]);
});
