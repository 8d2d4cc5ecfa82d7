import { type ServiceError, status } from '@grpc/grpc-js';

/** One link of the chain of exceptions that the server threw. */
export interface Cause {
  message: string;
  /** The exception's class and its superclasses. */
  classes: readonly string[];
  errorClass?: string;
  sqlState?: string;
}

const MAX_MESSAGE = 1500;
export const NO_ANSWER = 'NO_ANSWER';

/**
 * These patterns decide what is retried. Error classes and SQL states are stable; words are Spark's, Hadoop's or a
 * driver's, may change with any upgrade, and are used only where there is no class. Never match words of Weir's: the
 * causes that `causeOf` makes up have a class or a state. What matches nothing is transient, since a needless retry
 * costs time, where a wrong refusal fails a load for good.
 */

/** Conflicts and lost connections, whatever wraps them. */
const TRANSIENT_CLASS =
  /^DELTA_(CONCURRENT|PROTOCOL_CHANGED|METADATA_CHANGED)|^INVALID_(HANDLE|CURSOR)|ALREADY_EXISTS$/;
const TRANSIENT_EXCEPTION = /ConcurrentModificationException|java\.net\.(Socket|Connect)|SQL(Transient|Recoverable)/;
/** Spark does not pass on the SQL state of a JDBC driver, only its words. */
const TRANSIENT_DATABASE =
  /Connection (to .* )?refused|I\/O error|deadlock|too many clients|terminating connection|is (starting up|shutting down)/i;

/** Unsupported, cardinality, data, constraint, syntax or access, and program limit. */
const REQUEST_STATE = /^(0A|21|22|23|42|54)/;
const REQUEST_CLASS =
  /^(CONNECT_INVALID_PLAN|UC_|FAILED_READ_FILE\.(?!NO_HINT)|USER_RAISED_EXCEPTION|UNABLE_TO_INFER_SCHEMA|MALFORMED_|KAFKA_DATA_LOSS)/;
const REQUEST_EXCEPTION =
  /(Analysis|IllegalArgument|ClassNotFound|FileNotFound|AccessControl|AccessDenied|UnsupportedFileSystem|UnknownStore|ParentNotDirectory|TextParsing|Zip|UnknownTopicOrPartition|InvalidTopic|RecordTooLarge|Authori[sz]ation|Authentication|\.Config|\.SQL)Exception/;
/** How Spark Connect answers a plan or a call that its version does not know. */
const UNKNOWN_CALL = /Invalid(Plan|Command)Input|\.(Spark)?UnsupportedOperationException/;
/** A jar calls a method that its Spark lacks. The server sends no class for that, only the method's signature. */
const isMismatch = ({ message }: Cause): boolean => /^'\S+ org\.apache\.spark\.\S+\(.*\)'$/.test(message);
const MISMATCH = "A jar of the server, such as Delta's, was built for another release of Spark.";
const REQUEST_MESSAGE =
  /is not a Parquet file|Mkdirs failed|Permission denied|Not a directory|Unexpected end of input stream|not a gzip file/;

/** Databricks has no error classes for these two. */
const EXPIRED = /session_id is no longer usable|INACTIVITY_TIMEOUT/;
const STARTING =
  /\bin (an )?unexpected state:? (Pending|Restarting|Resizing|Terminating|Terminated)|cluster .*\bis (starting|not running)/i;

const isTransient = ({ message, classes, errorClass = '' }: Cause): boolean =>
  EXPIRED.test(message) ||
  STARTING.test(message) ||
  (TRANSIENT_CLASS.test(errorClass) && errorClass !== 'COLUMN_ALREADY_EXISTS') ||
  classes.some((name) => TRANSIENT_EXCEPTION.test(name)) ||
  (classes.includes('java.sql.SQLException') && TRANSIENT_DATABASE.test(message));

const isRequestCause = ({ message, classes, errorClass = '', sqlState = '' }: Cause): boolean =>
  REQUEST_STATE.test(sqlState) ||
  REQUEST_CLASS.test(errorClass) ||
  REQUEST_MESSAGE.test(message) ||
  classes.some((name) => REQUEST_EXCEPTION.test(name) || UNKNOWN_CALL.test(name));

/** Spark appends the query plan, the SQL text or a stack trace, none of which the user wrote. */
const headline = (message: string): string =>
  (message.split(/ SQLSTATE: \w{5}|;\n|\n\s+at |\n== |\nDriver stacktrace/)[0] ?? '').trim();

/** The outermost cause, and the innermost if it says more. */
function describe(causes: readonly Cause[]): [first: string, root?: string] {
  const told = causes.filter(({ message }) => message && !/^(Job aborted|\[TASK_WRITE_FAILED)/.test(message));
  const [first = 'Spark gave no reason.', ...deeper] = (told.length ? told : causes).map(({ message }) =>
    headline(message),
  );
  const root = deeper.at(-1);
  if (causes.some(isMismatch)) return [MISMATCH, root ?? first];
  return root && !first.includes(root) ? [first, root] : [first];
}

export class SparkError extends Error {
  override name = 'SparkError';
  /** `request`: the same call would fail again. `transient`: it may work later. */
  readonly fault: 'request' | 'transient';
  /** False when the call lost touch with its operation, which may still be running. */
  readonly isFinal: boolean;
  /** The server's words for the innermost cause, where the message has them after those for the outermost. */
  readonly rootCause?: string;
  /** `closed`: the session is gone for good. `starting`: the cluster is on its way up. */
  readonly state?: 'closed' | 'starting';
  private readonly errorClasses: readonly string[];

  /** `redact` comes before the cut, which could otherwise leave half a secret. */
  constructor(causes: readonly Cause[], redact: (text: string) => string = (text) => text) {
    const shown = (text: string): string => (text.length > MAX_MESSAGE ? `${text.slice(0, MAX_MESSAGE)}…` : text);
    const [first, root] = describe(causes);
    super(shown(redact(root ? `${first} Cause: ${root}` : first)));
    this.rootCause = root && shown(redact(root));
    const isForGood = causes.some(isMismatch) || (!causes.some(isTransient) && causes.some(isRequestCause));
    this.fault = isForGood ? 'request' : 'transient';
    this.isFinal = !causes.some(
      ({ errorClass = '' }) => errorClass === NO_ANSWER || errorClass.startsWith('INVALID_CURSOR'),
    );
    this.errorClasses = causes.flatMap(({ errorClass }) => errorClass ?? []);
    if (causes.some(({ message, errorClass = '' }) => errorClass.endsWith('SESSION_CLOSED') || EXPIRED.test(message)))
      this.state = 'closed';
    else if (causes.some(({ message }) => STARTING.test(message))) this.state = 'starting';
  }

  static isRefusal(error: unknown): error is SparkError & { fault: 'request' } {
    return error instanceof SparkError && error.fault === 'request';
  }

  static is(error: unknown, errorClass: RegExp): boolean {
    return error instanceof SparkError && error.errorClasses.some((name) => errorClass.test(name));
  }
}

/** What this server cannot do, found out without its saying so. */
export const refusal = (message: string): SparkError => new SparkError([{ message, classes: [], sqlState: '0A000' }]);

export const isServiceError = (error: unknown): error is ServiceError =>
  error instanceof Error && 'code' in error && 'metadata' in error;

const trailer = (error: ServiceError): string => error.metadata.get('grpc-status-details-bin')[0]?.toString() ?? '';

/** Under this id the server keeps the whole chain of causes. It is the value after its key in a protobuf map. */
export const errorIdOf = (error: ServiceError): string | undefined =>
  /errorId..([\da-f-]{36})/s.exec(trailer(error))?.[1];

/** True when the transport failed, which says nothing about the operation. */
export const isConnectionLost = (error: unknown): boolean =>
  isServiceError(error) &&
  trailer(error) === '' &&
  [status.UNAVAILABLE, status.DEADLINE_EXCEEDED, status.CANCELLED, status.INTERNAL].includes(error.code);

/** gRPC reports a certificate that it refuses as a server that is down, with Node's reason in the text. */
const UNTRUSTED = /self.signed certificate( in certificate chain)?|unable to (verify|get) [a-z ]*certificate/;
const INVALID = /certificate (has expired|is not yet valid)|does not match certificate's altnames/;
const GRPC_ROOTS = 'GRPC_DEFAULT_SSL_ROOTS_FILE_PATH';

/** What the status alone says, for when the server keeps no details. */
export function causeOf(error: ServiceError, server: string): Cause {
  const distrust = isConnectionLost(error) && UNTRUSTED.exec(error.details)?.[0];
  if (distrust) {
    // Where gRPC's own variable is set, it ignores Node's.
    const roots = process.env[GRPC_ROOTS] ? GRPC_ROOTS : 'NODE_EXTRA_CA_CERTS';
    const message = `The certificate of Spark at ${server} is not trusted (${distrust}). Add its authority to the file that ${roots} names.`;
    return { message, classes: [], errorClass: NO_ANSWER, sqlState: '42501' };
  }
  const flaw = isConnectionLost(error) && INVALID.exec(error.details)?.[0];
  if (flaw) {
    const message = `The certificate of Spark at ${server} is out of date, or for another host (${flaw}).`;
    return { message, classes: [], errorClass: NO_ANSWER, sqlState: '42501' };
  }
  if (isConnectionLost(error))
    return { message: `Spark at ${server} does not answer (${error.details})`, classes: [], errorClass: NO_ANSWER };
  if ([status.UNAUTHENTICATED, status.PERMISSION_DENIED, status.UNIMPLEMENTED].includes(error.code)) {
    return { message: `Spark at ${server} refuses the call: ${error.details}`, classes: [], sqlState: '42501' };
  }
  return {
    message: error.details,
    classes: trailer(error).match(/(?<=")[a-z][\w.]+(Exception|Input)(?=")/g) ?? [],
    errorClass: /^\[([A-Z_.\d]+)\]/.exec(error.details)?.[1],
    sqlState: /SQLSTATE: (\w{5})/.exec(error.details)?.[1],
  };
}
