import { parseText } from '../formats/document.js';
import { BadRequest } from '../model/errors.js';
import { shorten } from '../model/text.js';
import { type Catalogue, type CatalogueEntry, catalogueEntry, type DocumentKind } from './catalogue.js';
import { call, type Service } from './http.js';

const TIMEOUT_MS = 20_000;

export const routeOf = (kind: DocumentKind, id?: string, version?: string): string =>
  [
    kind === 'product' ? '/data-products' : '/contracts',
    ...(id ? [encodeURIComponent(id), 'versions'] : []),
    ...(version ? [encodeURIComponent(version)] : []),
  ].join('/');

/** A dc43 service, as a catalogue and for the calls of `dc43-records.ts`. */
export class Dc43 implements Catalogue {
  readonly name: string;

  constructor(private readonly service: Service) {
    this.name = service.url.replace(/\/+$/, '');
  }

  /** The answer, or undefined for a 404. What it refuses is a bad request, and any other failure may pass. */
  async ask<Answer>(route: string, body?: unknown, method?: string): Promise<Answer | undefined> {
    const at = (path: string): Service => ({ ...this.service, url: this.name + path });
    const { status, text } = await call(at(route), TIMEOUT_MS, body, method);
    if (status === 404) return undefined;
    if (status < 300) return JSON.parse(text || 'null');
    const what = `The dc43 service at ${this.name}`;
    if (status === 401 || status === 403)
      throw new BadRequest(`${what} does not accept the token. Set WEIR_CATALOGUE_TOKEN.`);
    // Its refusals come as a bare 500 too. Only whether it answers another call tells them from an outage.
    const isRefusal =
      status === 500
        ? (await call(at('/contracts?limit=1'), TIMEOUT_MS)).status === 200
        : status === 400 || status === 422;
    const cause = status === 500 ? 'the reason is in its log' : shorten(text, 500);
    throw isRefusal
      ? new BadRequest(`${what} refused ${route.split('?')[0]}: ${cause}`)
      : new Error(`${what} answered ${status}: ${cause}`);
  }

  /** Its own `latest` fails once there is a draft, and ignores statuses. */
  async versions(kind: DocumentKind, id: string): Promise<CatalogueEntry[]> {
    const entries: CatalogueEntry[] = [];
    for (const version of (await this.ask<string[]>(routeOf(kind, id))) ?? []) {
      const route = routeOf(kind, id, version);
      const { schema_, ...stored } = (await this.ask<Record<string, unknown>>(route)) ?? {};
      const defaults =
        kind === 'product' ? { kind: 'DataProduct' } : { kind: 'DataContract', apiVersion: 'v3.0.2', schema: schema_ };
      const entry = catalogueEntry(
        kind,
        parseText(this.name + route, JSON.stringify({ ...defaults, ...stored }, null, 2)),
      );
      if (entry) entries.push(entry);
    }
    return entries;
  }

  async ids(kind: DocumentKind): Promise<string[]> {
    return (await this.ask<{ items: string[] }>(routeOf(kind)))?.items ?? [];
  }

  async save(kind: DocumentKind, document: { id: string; version: string }): Promise<string> {
    const route = routeOf(kind, document.id, document.version);
    // It takes no other name for a product.
    await this.ask(route, kind === 'product' ? { ...document, apiVersion: '1.0.0' } : document, 'PUT');
    return this.name + route;
  }
}
