import { mkdirSync, mkdtempSync, readFileSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { afterAll } from 'vitest';

export const PROJECT = fileURLToPath(new URL('../..', import.meta.url));
/** Other people's files. Tests that need them say that they skip without them. */
export const CORPUS = join(PROJECT, '../shared/corpus');
export const BIRDSTRIKES = join(PROJECT, 'node_modules/vega-datasets/data/birdstrikes.csv');
export const BIRDSTRIKES_CONTRACT = join(PROJECT, 'examples/birdstrikes/birdstrikes.odcs.yaml');

const made = [];
afterAll(() => {
  for (const path of made) rmSync(path, { recursive: true, force: true });
});

/** Values that are neither text nor bytes are saved as JSON. */
export function save(root, files) {
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(root, name)), { recursive: true });
    writeFileSync(
      join(root, name),
      typeof content === 'string' || Buffer.isBuffer(content) ? content : JSON.stringify(content, null, 2),
    );
  }
  return root;
}

/** A new folder with these files, removed after the test file. */
export function folder(files = {}) {
  made.push(realpathSync(mkdtempSync(join(tmpdir(), 'weir-'))));
  return save(made.at(-1), files);
}

/** One of the files that other tools have written. */
export const typedFile = (name) => readFileSync(join(PROJECT, 'test/cases/typed', name));

export const odcs = (properties, top = {}, object = {}) => ({
  apiVersion: 'v3.1.0',
  kind: 'DataContract',
  id: 't',
  version: '1.0.0',
  status: 'active',
  schema: [{ name: 't', properties, ...object }],
  ...top,
});

/** Three valid rows and two rejects. */
export const ORDERS = {
  properties: [
    { name: 'id', logicalType: 'integer', required: true },
    { name: 'qty', logicalType: 'integer', logicalTypeOptions: { minimum: 1 } },
  ],
  csv: 'id,qty\n1,5\n2,0\n3,7\n4,many\n5,\n',
  valid: ['1', '3', '5'],
  rejects: ['2', '4'],
};

export const NESTED_JSON =
  '{"id":1,"at":"2026-01-01T10:00:00.123456+02:00","who":{"age":3.5},"lines":[{"n":2},{"n":7}]}\n{"id":2}\n';

/** A split load of ORDERS in a new folder. `keys` are laid over the request, and `keys.target` over its target. */
export function orders({ target, ...keys } = {}) {
  const root = folder({ 'orders.csv': ORDERS.csv, 'contract.json': odcs(ORDERS.properties) });
  const out = join(root, 'out');
  const request = {
    source: { path: join(root, 'orders.csv') },
    target: { contract: { file: join(root, 'contract.json') }, path: out, ...target },
    onViolation: { strategy: 'split' },
    ...keys,
  };
  return { root, request, out: request.target.path, rejects: `${request.target.path}_reject` };
}
