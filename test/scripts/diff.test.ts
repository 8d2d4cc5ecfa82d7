import { expect, test } from 'vitest';
import { parseText } from '../../formats/document.js';
import { diffContracts } from '../../formats/odcs/diff.js';
import { weir } from '../support/cli.js';
import { folder, odcs } from '../support/files.js';

const diff = (...contracts) =>
  diffContracts(...contracts.map((each) => parseText('c', JSON.stringify(each))), () => undefined);
const column = (keys, others = []) => odcs([{ name: 'a', logicalType: 'integer', ...keys }, ...others]);
const bounded = (logicalTypeOptions) => column({ logicalTypeOptions });
const among = (...validValues) =>
  column({ quality: [{ metric: 'invalidValues', arguments: { validValues }, mustBe: 0 }] });
const nulls = (keys) => column({ quality: [{ metric: 'nullValues', ...keys }] });
const lines = (...properties) => column({ logicalType: 'array', items: { logicalType: 'object', properties } });
const formerly = (...value) => ({ customProperties: [{ property: 'aliases', value }] });
const served = (keys) => odcs([{ name: 'a' }], { servers: [{ server: 's', type: 'local', path: 'here', ...keys }] });

test.for([
  ['a removed column', column({}, [{ name: 'b', required: true }]), column({}), 'major', 'readers'],
  ['a new optional column', column({}), column({}, [{ name: 'b', unique: true }]), 'minor', ''],
  ['a new required column', column({}), column({}, [{ name: 'b', required: true }]), 'major', 'writers'],
  ['another type', column({}), column({ logicalType: 'string' }), 'major', 'readers,writers'],
  ['the same type in other words', column({}), column({ physicalType: 'BIGINT' }), 'patch', ''],
  ['a column that becomes required', column({}), column({ required: true }), 'major', 'writers'],
  ['a column that becomes optional', column({ required: true }), column({}), 'major', 'readers'],
  ['a key that is no longer unique', column({ unique: true }), column({}), 'major', 'readers'],
  ['a tighter bound', bounded({ minimum: 2 }), bounded({ minimum: 10 }), 'major', 'writers'],
  ['a bound that becomes exclusive', bounded({ minimum: 2 }), bounded({ exclusiveMinimum: 2 }), 'major', 'writers'],
  ['a looser bound', bounded({ maximum: 9 }), bounded({ maximum: 10 }), 'minor', ''],
  ['one more allowed value', among(1), among(1, 2), 'minor', ''],
  ['an allowed value in place of another', among(1, 2), among(1, 3), 'major', 'writers'],
  ['a smaller tolerance', nulls({ mustBeLessThan: 10 }), nulls({ mustBeLessThan: 5 }), 'major', 'writers'],
  ['a new warning', column({}), nulls({ mustBe: 0, severity: 'warning' }), 'minor', ''],
  ['a removed member', lines({ name: 'x' }, { name: 'y' }), lines({ name: 'x' }), 'major', 'readers'],
  [
    'a rename that lists the old name',
    column({ primaryKey: true, partitioned: true }),
    column({ name: 'b', primaryKey: true, partitioned: true, ...formerly('A') }),
    'major',
    'readers',
  ],
  [
    'such a rename of a member',
    lines({ name: 'x', required: true }),
    lines({ name: 'y', required: true, ...formerly('x') }),
    'major',
    'readers',
  ],
  ['a new former name', column({}), column(formerly('old')), 'minor', ''],
  [
    'a dropped former name',
    lines({ name: 'x', ...formerly('v', 'w') }),
    lines({ name: 'x', ...formerly('w') }),
    'major',
    'writers',
  ],
  ['a description', column({}), column({ description: 'new' }), 'patch', ''],
  ['a server that moves', served({}), served({ path: 'there' }), 'major', 'readers,writers'],
  [
    'a new column that may seldom be NULL',
    column({}),
    column({}, [{ name: 'b', quality: [{ metric: 'nullValues', mustBeLessThan: 5 }] }]),
    'major',
    'writers',
  ],
  [
    'another name for a source column',
    column({ physicalName: 'p' }),
    column({ name: 'b', physicalName: 'p' }),
    'major',
    'writers',
  ],
  [
    'other folders for versions',
    served({}),
    served({ customProperties: [{ property: 'dc43.core.versioning', value: { subfolder: 'v={version}' } }] }),
    'major',
    'readers,writers',
  ],
  [
    'another first server',
    ...['ab', 'ba'].map((names) => odcs([{ name: 'a' }], { servers: [...names].map((server) => ({ server })) })),
    'major',
    'readers,writers',
  ],
])('%s is one change', ([, before, after, bump, breaks]) => {
  const found = diff(before, after);
  expect([found.bump, found.changes.map((change) => change.breaks.join())]).toEqual([bump, [breaks]]);
});

test('a dropped primary key is named, and its columns were required already', () => {
  const both = (keys) => odcs(['a', 'b'].map((name) => ({ name, ...keys })));
  const changes = diff(both({ primaryKey: true }), both({ required: true })).changes.map(({ change }) => change);
  expect(changes).toContain('primary key (a, b) dropped, so no load can merge');
  expect(changes).not.toContain('required added');
});

test('weir diff names the bump, and exits 1 on a break', async () => {
  const cwd = folder({
    'contracts/old.json': bounded({ minimum: 1 }),
    'contracts/new.json': { ...bounded({ minimum: 5 }), version: '1.1.0' },
  });
  expect(await weir(['diff', 't@1.0.0', 'contracts/new.json'], { cwd })).toMatchObject({
    code: 1,
    stdout: `t@1.0.0 to t@1.1.0
  t.a: tightened: an error if "a" is below 5 (it was an error if "a" is below 1) [breaks writers]
This needs a major version bump, to 2.0.0; 1.1.0 is not enough.
`,
  });
  expect((await weir(['diff', 't@1.1.0', 't@1.0.0'], { cwd })).code).toBe(0);
  expect((await weir(['diff', 't', 't'], { cwd })).stdout).toContain('Nothing changed.');
  expect((await weir(['diff', 't', 'gone.yaml'], { cwd })).code).toBe(2);
});
