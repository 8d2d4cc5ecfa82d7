import { readFile } from 'node:fs/promises';
import { dirname, resolve } from 'node:path';
import { memoryPages, validateXML } from 'xmllint-wasm';
import { BadRequest } from '../../model/errors.js';
import { isUri } from '../../model/paths.js';
import { messageOf, shorten } from '../../model/text.js';

/** The exit code for a document that is not well-formed. */
const UNREAD = 1;

const LOCATION = /(<(?:[\w.-]+:)?(?:include|import|redefine)\b[^>]*?\bschemaLocation\s*=\s*["'])([^"']+)/g;

/** The schema and the files that it includes, renamed into one flat folder. */
async function readSchemaFiles(root: string): Promise<{ fileName: string; contents: Buffer }[]> {
  const paths = [root];
  const files: { fileName: string; contents: Buffer }[] = [];
  for (const path of paths) {
    const text = (await readFile(path, 'latin1')).replace(LOCATION, (whole, start: string, location: string) => {
      if (isUri(location)) return whole;
      const included = resolve(dirname(path), location);
      if (!paths.includes(included)) paths.push(included);
      return `${start}schema${paths.indexOf(included)}.xsd`;
    });
    files.push({ fileName: `schema${files.length}.xsd`, contents: Buffer.from(text, 'latin1') });
  }
  return files;
}

/**
 * The first breach of a schema, if the document has any. libxml2 runs as WebAssembly, which has neither a network nor
 * any file but these.
 */
export async function validateAgainstXsd(xsd: string, document: Uint8Array): Promise<string | undefined> {
  try {
    const [schema = '', ...preload] = await readSchemaFiles(xsd);
    const xml = { fileName: 'document.xml', contents: document };
    const input = { xml, schema, preload, stream: true, maxMemoryPages: memoryPages.GiB };
    const { valid, errors } = await validateXML(input);
    const [first] = errors;
    return valid ? undefined : shorten(`${first?.loc ? `line ${first.loc.lineNumber}: ` : ''}${first?.message}`, 1000);
  } catch (error) {
    if ((error as { code?: unknown }).code === UNREAD) return 'it is not well-formed';
    throw new BadRequest(`${xsd} cannot be used as an XML schema: ${messageOf(error).split('\n')[0]}`);
  }
}
