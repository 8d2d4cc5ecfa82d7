import { dirname } from 'node:path';
import { accept, type ParsedDocument } from '../formats/document.js';
import { resolvePath } from '../load/context/context.js';
import type { Checked } from '../model/errors.js';
import { resolveSubmission, type Submission, type Sweep, submissionRequest, sweepRequest } from './model/submission.js';

/** A request for one file or, with `landing`, for a folder. Its paths start at `base`. */
export const resolveEither = (given: object, base: string): Checked<Submission | Sweep> =>
  resolveSubmission('landing' in given ? sweepRequest : submissionRequest, given, (path) => resolvePath(base, path));

/** The request in a file, with `keys` laid over it. */
export const acceptSubmission = (document: ParsedDocument, keys: object = {}): Submission | Sweep =>
  accept(document, resolveEither({ ...(document.value as object), ...keys }, dirname(document.file)));
