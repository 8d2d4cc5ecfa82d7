import { BadRequest } from '../model/errors.js';
import { messageOf, quote } from '../model/text.js';
import { SparkError } from '../spark/errors.js';

/** A fault at one key of the request. */
export class BadKey extends BadRequest {
  constructor(
    readonly requestKey: string,
    readonly reason: string,
    options?: ErrorOptions,
  ) {
    super(`${requestKey}: ${reason}`, options);
  }
}

/** The file that Spark could not read, which it names in its message alone. */
export const unreadFileIn = (message: string): string | undefined => /reading file (\S+?)\.?\s/.exec(message)?.[1];

export const isFileGone = (error: unknown): boolean => SparkError.is(error, /FILE_NOT_EXIST/);

/** A file that goes while it is read is no fault of the request. */
const isSparkRefusal = (error: unknown): boolean => SparkError.isRefusal(error) && !isFileGone(error);

export const isRequestFault = (error: unknown): boolean => error instanceof BadRequest || isSparkRefusal(error);

/** For `catch`: names the key of the request that Spark found fault with. */
export const asBadRequest =
  (key: string) =>
  (error: unknown): never => {
    throw isSparkRefusal(error) ? new BadKey(key, messageOf(error), { cause: error }) : error;
  };

/** For `catch`: names the rule that cannot run. A dataset that it looks up is not the request's `source`. */
export const asBadRule =
  (rule: string, hint = '') =>
  (error: unknown): never => {
    if (!isRequestFault(error)) throw error;
    const isOfSource = error instanceof BadKey && error.requestKey.startsWith('source');
    throw new BadRequest(`The rule ${quote(rule)} cannot run: ${isOfSource ? error.reason : messageOf(error)}${hint}`);
  };

/** The server lacks a table format that the request needs. */
export class MissingFormat extends BadRequest {}
