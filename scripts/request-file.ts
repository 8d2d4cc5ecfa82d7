import { basename, dirname } from 'node:path';
import { accept, readDocument } from '../formats/document.js';
import { resolvePath } from '../load/context/context.js';
import type { Endpoint } from '../load/request/locations.js';
import { portOf } from '../load/request/product-ports.js';
import { parseReference } from '../model/contract/versions.js';
import { BadRequest, badRequest, type Problem } from '../model/errors.js';
import { parseRequest } from '../model/request/places.js';
import type { Kind, Request } from '../model/request/request.js';
import { shortId } from '../spark/ids.js';
import { parseVariables } from './flags.js';
import { refuseWrongFile } from './wrong-file.js';

/** A checked request, with its paths resolved against the file. `problemsOf` adds a command's own checks. */
export async function readRequest(
  kind: Kind,
  file: string,
  problemsOf: (request: Request) => Problem[] = () => [],
): Promise<Request> {
  try {
    const document = await readDocument(file);
    const request = parseRequest(kind, document.value, (path) => resolvePath(dirname(file), path));
    const problems = request.problems ?? problemsOf(request.value);
    return accept(document, problems.length ? { problems } : request);
  } catch (error) {
    await refuseWrongFile(file, 'a request');
    throw error;
  }
}

/** The same for one that a command makes of its arguments. */
export function requestOf(kind: Kind, given: object): Request {
  const request = parseRequest(kind, given, (path) => resolvePath('', path));
  if (request.problems) throw badRequest(request.problems, () => '');
  return request.value;
}

/** The flags of every command that runs a request. */
export interface RunFlags {
  dryRun?: boolean;
  allowStatus?: string[];
  loadId?: string;
  var?: string[];
  json?: boolean;
}

/** What the flags lay over a request that has these variables. */
export const flagKeys = (
  { dryRun, allowStatus, loadId, var: given }: RunFlags,
  variables?: object,
): Pick<Request, 'dryRun' | 'allowedStatuses' | 'loadId' | 'variables'> => ({
  ...(dryRun && { dryRun }),
  ...(allowStatus && { allowedStatuses: allowStatus }),
  ...(loadId && { loadId }),
  ...(given && { variables: { ...variables, ...parseVariables(given) } }),
});

/** For `catch`. The worker names the key, but only the command knows the file. */
export const inFile =
  (file: string) =>
  (error: unknown): never => {
    const namesKey =
      error instanceof BadRequest &&
      /^(assets|select|rows|source|target|checks|metrics|references|downgrade|publicationMode|review|transform|onViolation|loadId|intervention)\b[\w.[\]]*: /.test(
        error.message,
      );
    throw namesKey
      ? new BadRequest(`${file}: ${error.message.replaceAll(/\n(?=assets\[)/g, () => `\n${file}: `)}`)
      : error;
  };

function byContract(endpoint: Endpoint): string {
  const { contract = '', object, server, locator } = endpoint;
  const { product = '', port } = portOf(endpoint) ?? {};
  const name = typeof contract === 'string' ? parseReference(contract).id : contract.file;
  return [name, parseReference(product).id, port, object, server, locator && JSON.stringify(locator)]
    .filter(Boolean)
    .join(' ');
}

/** An id that shows the last part of `place`, and is the same for the same `parts`. */
export function readableId(place: string, ...parts: unknown[]): string {
  const name = basename(place).replace(/[^\w.]+/g, '-');
  return `${name.slice(0, 60)}-${shortId(...parts)}`;
}

/** The same name for the same source and target, whatever else in the request is mended. */
export function routeName({ source, target }: Request): string {
  const { subscribe, subscribePattern, assign } = source.options;
  const from = source.path ?? source.table ?? source.sql ?? subscribe ?? subscribePattern ?? assign ?? source.format;
  const to = target?.path ?? target?.table ?? (target && byContract(target)) ?? '';
  return readableId(to, from ?? byContract(source), to);
}
