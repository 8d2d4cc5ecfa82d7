import { expect, test } from 'vitest';
import { damaged } from '../../engine/text/notices.js';
import { SparkError } from '../../spark/errors.js';

const failedRead = (root) =>
  new SparkError([
    {
      message: 'Encountered error while reading file file:///a.gz. ',
      classes: [],
      errorClass: 'FAILED_READ_FILE.NO_HINT',
    },
    { message: root, classes: [] },
  ]);

test('a damaged archive is told by the root cause of a failed read', () => {
  expect(damaged(failedRead('not a gzip file')).message).toBe(
    '/a.gz is a truncated or damaged archive, or none at all: not a gzip file',
  );
  expect(() => damaged(failedRead('Connection reset'))).toThrow('Cause: Connection reset');
});
