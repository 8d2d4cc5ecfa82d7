import type { Severity } from '../../model/contract/rules.js';
import { pathOfUri } from '../../model/paths.js';
import { datasetFinding, type Finding } from '../../model/result/result.js';
import { count } from '../../model/text.js';
import { SparkError } from '../../spark/errors.js';
import { unreadFileIn } from '../errors.js';

const MOST_NOTICES = 20;

/** One finding for each thing that is said of files, under the name of the first that it is true of. */
export function fileFindings(severity: Severity, said: [file: string, predicate: string][]): Finding[] {
  const files = new Map<string, { first: string; others: number }>();
  for (const [file, predicate] of said) {
    const { first = file, others = -1 } = files.get(predicate) ?? {};
    files.set(predicate, { first, others: others + 1 });
  }
  return [...files].slice(0, MOST_NOTICES).map(([predicate, { first, others }]) => {
    const more = others ? ` The same holds for ${count(others, 'other file')}.` : '';
    return datasetFinding('readable', severity, `${first} ${predicate}${more}`);
  });
}

export const assumedWestern = (files: string[]): Finding[] =>
  fileFindings(
    'warning',
    files.map((file) => [
      file,
      'has bytes that are not valid UTF-8, and was read as windows-1252. source.options.encoding settles it.',
    ]),
  );

const DAMAGE =
  /Unexpected end of (input )?stream|not a gzip file|incorrect header check|invalid (block|distance|code|stored|literal)|stream (CRC|size) failure|corrupt|crc error|BZip2/i;

/** For `catch`: a damaged archive is bad data, and no fault of the request or the system. */
export function damaged(error: unknown): Finding {
  if (!(error instanceof SparkError && SparkError.is(error, /^FAILED_READ_FILE/))) throw error;
  const file = unreadFileIn(error.message);
  // Hadoop names the damage in its message alone.
  const cause = error.rootCause ?? '';
  if (!file || !DAMAGE.test(cause)) throw error;
  return datasetFinding(
    'readable',
    'error',
    `${pathOfUri(file)} is a truncated or damaged archive, or none at all: ${cause}`,
  );
}
