import { randomUUID } from 'node:crypto';
import { existsSync } from 'node:fs';
import { mkdir, readdir, readFile, rename, writeFile } from 'node:fs/promises';
import { join, sep } from 'node:path';
import { stringify } from 'yaml';
import { itemsOf, readDocument } from '../formats/document.js';
import { safeVersion } from '../model/request/dataset-versions.js';
import { type Catalogue, type CatalogueEntry, catalogueEntry, type DocumentKind } from './catalogue.js';

async function filesIn(folder: string): Promise<string[]> {
  const names = await readdir(folder, { recursive: true }).catch((error: NodeJS.ErrnoException) => {
    if (error.code !== 'ENOENT' && error.code !== 'ENOTDIR') throw error;
    return [];
  });
  const visible = names.filter(
    (name) => /\.(ya?ml|json)$/i.test(name) && !name.split(sep).some((part) => part.startsWith('.')),
  );
  return visible.sort().map((name) => join(folder, name));
}

const entriesIn = async (file: string, kind: DocumentKind): Promise<CatalogueEntry[]> =>
  itemsOf(await readDocument(file)).flatMap((document) => catalogueEntry(kind, document) ?? []);

/** Without the zeros of UTF-16, ASCII reads the same in every encoding that documents come in. */
async function mayHold(file: string, id: string): Promise<boolean> {
  const text = (await readFile(file, 'latin1').catch(() => '')).replaceAll('\0', '');
  const word = id.match(/[\w.-]+/)?.[0] ?? '';
  return text.split(/[^\w.-]+/).includes(word) || word === '';
}

/** Finds documents by what the files say, whatever their names and folders. */
export const folderCatalogue = (folder: string): Catalogue => ({
  get name() {
    return existsSync(folder) ? folder : `${folder}, which does not exist (WEIR_CATALOGUE names another),`;
  },

  async versions(kind, id) {
    const entries: CatalogueEntry[] = [];
    // A broken file that may be one of the versions is an error: skipping it would quietly pick an older one.
    for (const file of await filesIn(folder))
      if (await mayHold(file, id)) entries.push(...(await entriesIn(file, kind)));
    return entries.filter((entry) => entry.id === id);
  },

  async ids(kind) {
    const ids = new Set<string>();
    for (const file of await filesIn(folder))
      for (const { id } of await entriesIn(file, kind).catch(() => [])) ids.add(id);
    return [...ids];
  },

  async save(kind, document) {
    const parent = join(folder, kind === 'product' ? 'products' : '', safeVersion(document.id).replace(/^\./, '_'));
    const file = join(parent, `${safeVersion(document.version)}.yaml`);
    const unfinished = join(parent, `.${randomUUID()}`);
    await mkdir(parent, { recursive: true });
    await writeFile(unfinished, stringify(document, { aliasDuplicateObjects: false, lineWidth: 120 }));
    await rename(unfinished, file);
    return file;
  },
});
