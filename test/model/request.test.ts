import { expect, test } from 'vitest';
import { badRequest } from '../../model/errors.js';
import { parseRequest } from '../../model/request/places.js';

const BASE = { source: { path: 'in.csv' }, target: { path: 'out' } };
const resolve = (input, kind = 'load') => parseRequest(kind, input, (path) => `/data/${path}`);
const refusal = (input, kind) => badRequest(resolve(input, kind).problems, () => '').message;

test('defaults are filled in and paths resolved, but not those in options', () => {
  const source = { path: 'in.csv', options: { file: 'x' }, contract: { file: 'c.yaml' } };
  expect(resolve({ ...BASE, source, loadId: 7 }).value).toEqual({
    source: { path: '/data/in.csv', options: { file: 'x' }, contract: { file: '/data/c.yaml' } },
    target: { path: '/data/out', format: 'delta', mode: 'append', options: {} },
    onViolation: { strategy: 'block' },
    loadId: '7',
    extraColumns: 'drop',
    samples: 3,
  });
});

test('a resolved request is a request that means the same', () => {
  const { value } = resolve({ ...BASE, onViolation: { strategy: 'strict', base: 'split' } });
  expect(parseRequest('load', JSON.parse(JSON.stringify(value)), (path) => path).value).toEqual(value);
});

test.for([
  [{ source: { pth: 'a' } }, 'source.pth: unknown key; did you mean "path"?'],
  [
    { source: { path: 'a', table: 'b' } },
    'source: needs exactly one of path, table, sql and snapshot, or a contract whose server says where',
  ],
  [{ source: { path: 'a', options: { password: { secrt: 'X' } } } }, /source.options.password/],
  [{ target: undefined }, 'target: is missing'],
  [{ target: { path: 'a', mode: 'apend' } }, 'target.mode: "apend" is not allowed; did you mean "append"?'],
  [{ target: { path: 'a', mode: 'merge' } }, /target.mode: merge needs/],
  [{ target: { path: 'a', contract: { fil: 'c' } } }, /target.contract.fil: unknown key; did you mean "file"/],
  [{ target: { path: 'a', options: { TXNAPPID: 'x' } } }, 'target.options.TXNAPPID: Weir sets this option itself'],
  [{ target: { path: 'in.csv/..x', format: 'csv', mode: 'overwrite' } }, /would delete source files/],
  [{ onViolation: { strategy: 'splitt' } }, 'onViolation.strategy: "splitt" is not allowed; did you mean "split"?'],
  [
    { onViolation: { strategy: 'split', maxRejects: 1 } },
    'onViolation.maxRejects: unknown key; did you mean "maxRejected"?',
  ],
  [{ onViolation: { strategy: 'split', maxRejected: '500%' } }, 'onViolation.maxRejected: must be like 100 or 5%'],
  [{ onViolation: { strategy: 'strict', base: 'strict' } }, /onViolation.base.strategy: "strict" is not allowed/],
  [{ onViolation: { strategy: 'split', rejects: { path: 'out/bad' } } }, /rejects need a place apart/],
  [{ source: 'orders.csv' }, 'source: must be a set of keys, such as { path: … }'],
  [{ transform: 'x'.repeat(300_000) }, 'is larger than the limit of 256 KiB'],
])('case %# is refused by key and cause', ([keys, message]) => {
  expect(refusal({ ...BASE, ...keys })).toEqual(typeof message === 'string' ? message : expect.stringMatching(message));
});

test.for([[undefined], [null], ['load.yaml'], [[BASE]]])('%j is no request', ([input]) => {
  expect(refusal(input)).toMatch(/is missing|must be a set of keys/);
});

test('a read needs a contract, and has no target', () => {
  expect(refusal({ source: BASE.source }, 'read')).toBe('source.contract: is missing');
  expect(refusal(BASE, 'read')).toMatch(/^target: unknown key/);
});
