import { FailureType } from '../../model/errors.js';
import { messageOf } from '../../model/text.js';
import { EXIT } from './progress.js';

export interface Failure {
  type: string;
  message: string;
}

export const SYSTEM_FAILURE = 'SystemFailure';
const INTERRUPTED = 'Interrupted';
const TYPES: string[] = [...Object.values(FailureType), 'SparkFailure', INTERRUPTED];

export class Interrupted extends Error {
  override name = INTERRUPTED;
}

export const cancelled = (): Interrupted => new Interrupted('Cancelled. "weir history" shows what was written.');

/** An error's name is its type, if it is one of those that callers are told to expect. */
export const failureOf = (error: unknown): Failure => ({
  type: error instanceof Error && TYPES.includes(error.name) ? error.name : SYSTEM_FAILURE,
  message: messageOf(error),
});

export const exitCodeOf = (type: string): number =>
  type === FailureType.badRequest ? EXIT.badRequest : type === INTERRUPTED ? EXIT.interrupted : EXIT.system;

/** It looks for `--json` itself, since the arguments may be what is wrong. Returns the exit code. */
export function answerFailure(error: Failure): number {
  const args = [...process.argv, '--'];
  if (args.slice(2, args.indexOf('--')).includes('--json')) console.log(JSON.stringify({ error }, null, 2));
  return exitCodeOf(error.type);
}
