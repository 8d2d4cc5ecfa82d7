// Temporal loads this module with `require`, in the worker and in the bundle of its workflows.
import common = require('@temporalio/common');

/** Moves each failure's message and stack trace into a payload, which the codecs then encode. */
const failureConverter: common.FailureConverter = new common.DefaultFailureConverter({ encodeCommonAttributes: true });

export = { failureConverter };
