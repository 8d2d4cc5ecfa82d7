import { ApplicationFailure, TemporalFailure } from '@temporalio/common';
import { CHANGED_CODE } from '../../engine/sources/listing.js';
import { BadRequest, FailureType, IntegrityFailure } from '../../model/errors.js';
import { messageOf, shorten } from '../../model/text.js';
import { SparkError } from '../../spark/errors.js';

/** Temporal cuts a failure that it keeps for a retry at 4 KiB. */
const MAX_MESSAGE = 3000;

function classify(error: unknown): { type: string; message: string; nonRetryable: boolean } {
  const message = messageOf(error);
  if (error instanceof BadRequest || error instanceof IntegrityFailure)
    return { type: error.name, message, nonRetryable: true };
  if (!(error instanceof SparkError)) {
    const isDefect = error instanceof TypeError || error instanceof RangeError || error instanceof ReferenceError;
    return { type: 'SystemFailure', message, nonRetryable: isDefect };
  }
  const [, changed] = message.split(CHANGED_CODE);
  if (changed !== undefined) return { type: FailureType.integrity, message: changed, nonRetryable: true };
  if (SparkError.is(error, /FILE_NOT_EXIST/)) return { type: FailureType.integrity, message, nonRetryable: true };
  return error.fault === 'request'
    ? { type: FailureType.badRequest, message, nonRetryable: true }
    : { type: 'SparkFailure', message, nonRetryable: false };
}

/** Any error as Temporal should keep it: typed, short, without secrets or a stack, and retried only if it is transient. */
export function toFailure(error: unknown, redact: (text: string) => string = (text) => text): TemporalFailure {
  if (error instanceof TemporalFailure) return error;
  const { message, ...kind } = classify(error);
  const details = error instanceof BadRequest && error.key ? [{ key: error.key }] : undefined;
  const failure = ApplicationFailure.create({ ...kind, details, message: shorten(redact(message), MAX_MESSAGE) });
  return Object.assign(failure, { stack: '' });
}
