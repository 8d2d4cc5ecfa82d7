import { expect, test } from 'vitest';
import { decode } from '../../engine/text/encoding.js';
import { readChecks } from '../../formats/dqx/checks.js';
import { readContract } from '../../formats/odcs/contract.js';
import { sorted } from '../../formats/reading.js';
import { badRequest } from '../../model/errors.js';

const lacking = (problems) => badRequest(problems, () => '').problems.map(({ lacks }) => lacks);

test.for([
  [{ function: 'is_not_null', arguments: { column: '{{ key }}' } }, 'variable'],
  [{ function: 'only_on_our_workers' }, 'function'],
  [{ function: 'is_not_nul' }, undefined],
])('the check %j lacks %s', ([check, lacks]) => {
  expect(lacking(sorted(readChecks([{ check }], {})).problems)).toEqual([lacks]);
});

test('a contract says that it lacks a variable', () => {
  const contract = { apiVersion: 'v3.1.0', kind: 'DataContract', id: 'a', version: '1.0.0', status: 'active' };
  expect(lacking(readContract({ ...contract, schema: [{ name: `\${NAME}` }] }).problems)).toEqual(['variable']);
});

test("an unreadable file's fault is apart from the advice for loads", () => {
  expect(() => decode({ bytes: Buffer.from('a\0b\n'), isCut: false }, 'UTF-8')).toThrow(
    expect.objectContaining({ fault: 'is not text.', message: 'is not text. If it is, set source.options.encoding.' }),
  );
});
