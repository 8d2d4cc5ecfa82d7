import type { Services } from '../load/context/context.js';
import { resetFeed } from '../load/lifecycle/reset.js';
import { accepted } from '../model/errors.js';
import { parseInput } from '../model/parse-input.js';
import { type ResetResult, resetRequest } from '../model/request/reset.js';

/** Changes where a stream, or the incremental loads of a target, go on. */
export const rewriteLedger = (services: Services, input: unknown): Promise<ResetResult> =>
  resetFeed(services, accepted(parseInput(resetRequest, input)));
