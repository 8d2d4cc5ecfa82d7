import { ApplicationFailure, executeChild, TemporalFailure } from '@temporalio/workflow';
import { expect, test, vi } from 'vitest';
import { openSubmission } from '../../dve/stages/open.js';
import { toFailure } from '../../load/context/step.js';
import { BadRequest } from '../../model/errors.js';
import { sweepSubmissions } from '../../workflows/sweep-submissions.js';
import { folder } from '../support/files.js';

vi.mock('@temporalio/workflow', async (original) => ({ ...(await original()), executeChild: vi.fn() }));
vi.mock('../../workflows/ui.js', () => ({
  showStatus() {},
  proxyWithSummaries: () => ({
    listLanding: async () => ({
      concurrency: 1,
      waiting: [],
      pairs: [{ loadId: 'id', file: '/in/a.csv', metadata: '/in/a.metadata.json' }],
    }),
    shelvePair: async () => '/deadletter/id',
  }),
}));

const legacy = (message, type = 'BadRequest') => ApplicationFailure.nonRetryable(message, type);

test.for([
  ['a fault in the file', 'deadletter', toFailure(new BadRequest('Any words.', { key: 'file' }))],
  ['a fault in the metadata', 'deadletter', toFailure(new BadRequest('Any words.', { key: 'metadata' }))],
  ['a fault in another key', 'failed', toFailure(new BadRequest('file: looks alike', { key: 'out' }))],
  ['a fault without a key', 'failed', toFailure(new BadRequest('out: is taken'))],
  ['a fault in the file, from 0.1.0', 'deadletter', legacy('file: /in/a.csv does not exist.')],
  ['a fault in the metadata, from 0.1.0', 'deadletter', legacy('/in/a.metadata.json:1: must be text')],
  ['a fault of the system', 'failed', legacy('file: is locked', 'SystemFailure')],
])('after %s a pair is %s', async ([, status, cause]) => {
  executeChild.mockRejectedValueOnce(new TemporalFailure('Child Workflow execution failed', cause));
  expect((await sweepSubmissions({})).submissions).toMatchObject([{ status }]);
});

test.for([
  [{ file: 'absent.csv' }, 'file'],
  [{ file: '_a.csv' }, 'file'],
  [{ file: 'a.csv', metadata: 'absent.json' }, 'metadata'],
  [{ file: 'a.csv', metadata: 'wrong.json' }, 'metadata'],
])('a submission of %j fails with the key %s in its details', async ([keys, key]) => {
  const root = folder({ 'a.csv': 'a', '_a.csv': 'a', 'wrong.json': '{ "file_size": "large" }' });
  const request = { dischema: 'dischema.json', out: 'out', loadId: 'id', ...keys };
  const failure = await openSubmission({ root }, request, {}).catch(toFailure);
  expect(failure).toMatchObject({ type: 'BadRequest', details: [{ key }] });
});
