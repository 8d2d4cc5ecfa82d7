import { BadRequest } from '../model/errors.js';
import { messageOf, quote } from '../model/text.js';
import { SparkError } from '../spark/errors.js';

export const isRequestFault = (error: unknown): boolean => error instanceof BadRequest || SparkError.isRefusal(error);

/** For `catch`: names the key of the request that Spark found fault with. */
export const asBadRequest =
  (key: string) =>
  (error: unknown): never => {
    throw SparkError.isRefusal(error) ? new BadRequest(`${key}: ${messageOf(error)}`, { cause: error }) : error;
  };

/** For `catch`: names the rule that cannot run. A dataset that it looks up is not the request's `source`. */
export const asBadRule =
  (rule: string, hint = '') =>
  (error: unknown): never => {
    if (!isRequestFault(error)) throw error;
    throw new BadRequest(
      `The rule ${quote(rule)} cannot run: ${messageOf(error).replace(/^source[\w.]*: /, '')}${hint}`,
    );
  };
