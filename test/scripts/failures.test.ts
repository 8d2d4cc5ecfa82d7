import { ApplicationFailure } from '@temporalio/client';
import { expect, test } from 'vitest';
import { asError } from '../../scripts/conclude.js';
import { exitCodeOf, failureOf } from '../../scripts/terminal/failure.js';
import { weir } from '../support/cli.js';
import { folder } from '../support/files.js';

const FILES = { 'p.json': { name: 'p', loadId: 'always', assets: [{ name: 'a', sql: 'SELECT 1' }] } };

test.concurrent.for([
  ['load', 2, 'BadRequest', /^missing required argument 'file'$/],
  ['lod', 2, 'BadRequest', /Did you mean load/],
  ['history t --limit many', 2, 'BadRequest', /whole number/],
  ['checks show t --nope', 2, 'BadRequest', /unknown option/],
  ['pipeline gone.yaml', 2, 'BadRequest', /^gone.yaml: there is no such file$/],
  ['schedule p.json --cron @daily', 2, 'BadRequest', /^p.json:\d+: loadId: is the same for every slot/],
  ['halt s', 3, 'SystemFailure', /Temporal/],
])('weir %s --json prints its error', async ([line, code, type, message], { expect }) => {
  const ended = await weir([...line.split(' '), '--json'], { cwd: folder(FILES) });
  expect([ended.code, JSON.parse(ended.stdout)]).toEqual([
    code,
    { error: { type, message: expect.stringMatching(message) } },
  ]);
  expect(ended.stderr).not.toMatch(/^\s+at /m);
});

test.for([
  ['BadRequest', 'BadRequest', 2],
  ['IntegrityFailure', 'IntegrityFailure', 3],
  ['SparkFailure', 'SparkFailure', 3],
  ['TypeError', 'SystemFailure', 3],
])('a workflow that fails as %s is told as %s', ([given, type, code]) => {
  const failure = failureOf(asError(ApplicationFailure.nonRetryable('why', given)));
  expect([failure, exitCodeOf(failure.type)]).toEqual([{ type, message: 'why' }, code]);
});
