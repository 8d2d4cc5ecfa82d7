import { accept, type ParsedDocument, readDocument } from '../formats/document.js';
import { identity } from '../formats/odcs/schema.js';
import { isProduct, product } from '../formats/odps.js';
import { isAllowed, parseReference, selectVersion } from '../model/contract/versions.js';
import { BadRequest } from '../model/errors.js';
import { parseInput, suggest } from '../model/parse-input.js';
import type { ContractReference } from '../model/request/request.js';
import type { Draft } from '../model/result/result.js';
import { some } from '../model/text.js';

export type DocumentKind = Draft['kind'];

export interface CatalogueEntry {
  id: string;
  version: string;
  status?: string;
  document: ParsedDocument;
}

/** Where contracts and data products are kept. */
export interface Catalogue {
  readonly name: string;
  versions(kind: DocumentKind, id: string): Promise<CatalogueEntry[]>;
  ids(kind: DocumentKind): Promise<string[]>;
  /** Adds or replaces a version, and returns its file or URL. */
  save(kind: DocumentKind, document: { id: string; version: string }): Promise<string>;
}

/** Undefined for a document of another kind. */
export function catalogueEntry(kind: DocumentKind, document: ParsedDocument): CatalogueEntry | undefined {
  const { value } = document;
  if (kind === 'product' ? !isProduct(value) : (value as { kind?: unknown } | null)?.kind !== 'DataContract')
    return undefined;
  const { id, version, status } = accept<Omit<CatalogueEntry, 'document'>>(
    document,
    parseInput(kind === 'product' ? product : identity, value),
  );
  return { id, version, status, document };
}

const refusal = (kind: DocumentKind, { id, version, status }: CatalogueEntry): BadRequest =>
  new BadRequest(
    `The ${kind} ${id}@${version} has the status "${status}". Make it active, or allow it with allowedStatuses: [${status}] or --allow-status.`,
  );

/** The highest version that the selector and the statuses allow. */
export function choose(
  kind: DocumentKind,
  entries: CatalogueEntry[],
  reference: string,
  allowed?: readonly string[],
): CatalogueEntry {
  const { id, selector } = parseReference(reference);
  const among = (some: CatalogueEntry[]): CatalogueEntry[] => {
    const version = selectVersion(
      some.map((entry) => entry.version),
      selector,
    );
    return some.filter((entry) => entry.version === version);
  };
  const [chosen, ...copies] = among(entries.filter(({ status }) => isAllowed(status, allowed)));
  const [barred] = among(entries);
  if (!chosen && barred) throw refusal(kind, barred);
  if (!chosen)
    throw new BadRequest(
      `No version of the ${kind} "${id}" matches "${selector}". The catalogue has ${some(
        entries.map(({ version }) => version),
        20,
      )}.`,
    );
  const rival = copies.find(({ document }) => JSON.stringify(document.value) !== JSON.stringify(chosen.document.value));
  if (rival)
    throw new BadRequest(
      `${chosen.document.file} and ${rival.document.file} are both ${id}@${chosen.version}, but they differ.`,
    );
  return chosen;
}

/** Finds `id@selector`. */
export async function find(
  catalogue: Catalogue,
  kind: DocumentKind,
  reference: string,
  allowed?: readonly string[],
): Promise<CatalogueEntry> {
  const { id } = parseReference(reference);
  const entries = await catalogue.versions(kind, id);
  if (entries.length) return choose(kind, entries, reference, allowed);
  if (kind === 'contract' && /\.(ya?ml|json)$/i.test(id))
    throw new BadRequest(
      `The catalogue has no contract with the id "${id}". To name a file, write "contract: { file: ${id} }".`,
    );
  throw new BadRequest(
    `The catalogue ${catalogue.name} has no ${kind} "${id}"${suggest(id, await catalogue.ids(kind))}`,
  );
}

/** `allowed` are the statuses beside `active`, where `*` stands for any. */
export async function loadDocument(
  catalogue: Catalogue,
  reference: ContractReference,
  allowed?: readonly string[],
): Promise<ParsedDocument> {
  if (typeof reference === 'string') return (await find(catalogue, 'contract', reference, allowed)).document;
  const document = await readDocument(reference.file);
  const entry = catalogueEntry('contract', document);
  if (entry && !isAllowed(entry.status, allowed)) throw refusal('contract', entry);
  return document;
}
