/** The `type` of each failure that Weir raises. None of them is retried. */
export const FailureType = {
  /** The data was validated and stopped the run. The details hold the result. */
  violation: 'ContractViolation',
  /** The request or a contract is wrong. */
  badRequest: 'BadRequest',
  /** The source or a target was changed under a running load. */
  integrity: 'IntegrityFailure',
  /** The run stopped, and Spark did not confirm that its jobs did. */
  cleanup: 'CleanupIncomplete',
} as const;

/** The type of a step's failure while another load has the turn at its target. It is retried. */
export const TARGET_BUSY = 'TargetBusy';

export class BadRequest extends Error {
  override name = FailureType.badRequest;
  /** The key of the request that is at fault, where a workflow acts on it. It travels in the failure's details. */
  readonly key?: string;
  /** Those that the message lists. */
  readonly problems: readonly Problem[];

  constructor(message: string, options?: ErrorOptions & Partial<Pick<BadRequest, 'key' | 'problems'>>) {
    super(message, options);
    this.key = options?.key;
    this.problems = options?.problems ?? [];
  }
}

export class IntegrityFailure extends Error {
  override name = FailureType.integrity;
}

/** A source that cannot be read on from where its ledger stands. `ways` are flags of `weir reset`, with what each does. */
export class DeadEnd extends IntegrityFailure {
  constructor(
    message: string,
    readonly ways: string,
  ) {
    super(message);
  }
}

/** A mistake in a request or contract, at the keys that lead to it. */
export interface Problem {
  path: readonly PropertyKey[];
  message: string;
  /** What is missing here, and a worker may have. */
  lacks?: 'variable' | 'function';
  /** Of a key or value that looks misspelt, the one that the message suggests. */
  meant?: string;
}

export type Checked<Value> = { value: Value; problems?: undefined } | { problems: Problem[] };

const MAX_PROBLEMS = 20;

export function problemLine({ path, message }: Problem, place: string): string {
  const key = path.map((part) => (typeof part === 'number' ? `[${part}]` : `.${String(part)}`)).join('');
  return [place, key.replace(/^\./, ''), message].filter(Boolean).join(': ');
}

/** One line a problem. `place` says where it is, such as a file and line. */
export function badRequest(problems: readonly Problem[], place: (problem: Problem) => string): BadRequest {
  const listed = problems.slice(0, MAX_PROBLEMS);
  const lines = listed.map((problem) => problemLine(problem, place(problem)));
  const more = problems.length - lines.length;
  return new BadRequest([...lines, ...(more ? [`and ${more} more`] : [])].join('\n'), { problems: listed });
}

/** The value, or the problems of a workflow's argument as a bad request. */
export function accepted<Value>(checked: Checked<Value>): Value {
  if (checked.problems) throw badRequest(checked.problems, () => 'request');
  return checked.value;
}
