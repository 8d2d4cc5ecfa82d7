import { stat } from 'node:fs/promises';
import { readDocument } from '../formats/document.js';
import { BadRequest } from '../model/errors.js';
import { formatByExtension, packingOf } from '../model/formats.js';

type FileKind = 'data' | 'a contract' | 'a request' | 'a pipeline';

async function guessKind(file: string): Promise<FileKind | undefined> {
  // A pipe can be read only once.
  if (!(await stat(file).catch(() => undefined))?.isFile()) return undefined;
  const { value } = await readDocument(file).catch(() => ({ value: undefined }));
  const { kind, source, target, assets } = Object(value);
  if (kind === 'DataContract') return 'a contract';
  if (source ?? target) return 'a request';
  if (assets) return 'a pipeline';
  // Requests and contracts can be JSON too, but are never lists.
  const isData = /\.json$/i.test(file) ? Array.isArray(value) : (formatByExtension(file) ?? packingOf(file));
  return isData ? 'data' : undefined;
}

const ADVICE: Record<'a request' | 'a contract', (file: string) => Partial<Record<FileKind, string>>> = {
  'a request': (file) => ({
    data: `"weir init ${file}" writes a contract and a request for it.`,
    'a contract': `Name it in a request, under target, as "contract: { file: ${file} }".`,
    'a pipeline': `Run "weir pipeline ${file}".`,
  }),
  'a contract': (file) => ({
    data: `The contract comes first: "weir check CONTRACT ${file}".`,
    'a request': `"weir load ${file} --dry-run" validates its data and writes nothing.`,
    'a pipeline': `"weir pipeline ${file} --dry-run" validates its data.`,
  }),
};

/** A list of the keys that a file lacks would not tell that it is the wrong file altogether. */
export async function refuseWrongFile(file: string, wanted: keyof typeof ADVICE): Promise<void> {
  const kind = await guessKind(file);
  const advice = kind && ADVICE[wanted](file)[kind];
  if (advice) throw new BadRequest(`${file}: is ${kind}, not ${wanted}. ${advice}`);
}
