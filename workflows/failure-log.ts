import type { ApplicationFailure, WorkflowInterceptors } from '@temporalio/workflow';

/** The SDK logs every failed workflow alike, and the error loses its type on the way to the logger. This adds `failure`. */
export function interceptors(): WorkflowInterceptors {
  let failure: unknown;
  return {
    inbound: [
      {
        execute(input, next) {
          const ended = next(input);
          // Beside the workflow's promise and not in its chain, so that it ends in the same order as in older histories.
          ended.catch((error?: ApplicationFailure) => {
            failure = error?.type;
          });
          return ended;
        },
      },
    ],
    outbound: [{ getLogAttributes: (input, next) => next({ ...input, failure }) }],
  };
}
