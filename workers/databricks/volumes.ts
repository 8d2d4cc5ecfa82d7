import { posix } from 'node:path';
import { z } from 'zod';
import type { Credentials } from '../../spark/credentials.js';
import { callWorkspace } from './rest.js';

/** Below a catalog, a schema and a volume. */
const OWN_FOLDER = /^(?:dbfs:)?(\/Volumes(?:\/[^/]+){3,}\/weir_[\da-f]{32})$/;
const AT_ONCE = 8;

const listing = z.object({
  contents: z.array(z.object({ path: z.string(), is_directory: z.boolean().optional() })).default([]),
  next_page_token: z.string().nullish(),
});

type Entry = z.output<typeof listing>['contents'][number];

/** Databricks' Files API, which deletes only files and empty folders. */
export class Volumes {
  constructor(
    private readonly origin: string,
    private readonly credentials: Credentials,
  ) {}

  /** False for all but a folder in a volume that Weir has named. */
  readonly removeFolder = async (folder: string): Promise<boolean> => {
    const path = OWN_FOLDER.exec(folder)?.[1];
    if (!path || posix.normalize(path) !== path) return false;
    await this.removeTree(path);
    return true;
  };

  private async removeTree(folder: string): Promise<void> {
    const entries = await this.list(folder);
    const files = entries.filter((entry) => !entry.is_directory);
    while (files.length)
      await Promise.all(files.splice(0, AT_ONCE).map(({ path }) => this.call('DELETE', 'files', path)));
    for (const { path } of entries.filter((entry) => entry.is_directory)) await this.removeTree(path);
    await this.call('DELETE', 'directories', folder);
  }

  private async list(folder: string): Promise<Entry[]> {
    const entries: Entry[] = [];
    for (let query = ''; ; ) {
      const { data: page } = listing.safeParse(await this.call('GET', 'directories', folder, query));
      const found = page?.contents.map((entry) => ({ ...entry, path: posix.resolve('/', entry.path) }));
      if (!found?.every(({ path }) => posix.dirname(path) === folder))
        throw new Error(`${this.origin} answers with what is no listing of ${folder}.`);
      entries.push(...found);
      if (!page?.next_page_token) return entries;
      query = `?page_token=${encodeURIComponent(page.next_page_token)}`;
    }
  }

  /** What is not there is an empty answer. */
  private async call(method: string, kind: 'files' | 'directories', path: string, query = ''): Promise<unknown> {
    const url = `${this.origin}/api/2.0/fs/${kind}${path.split('/').map(encodeURIComponent).join('/')}${query}`;
    const { headers, refresh } = await this.credentials.grant();
    let reply = await callWorkspace(url, { method, headers });
    if ([401, 403].includes(reply.status)) reply = await callWorkspace(url, { method, headers: await refresh() });
    if (reply.status === 404) return {};
    if (reply.status < 300) return reply.body;
    const hint = reply.status === 403 ? ' That takes READ VOLUME and WRITE VOLUME.' : '';
    throw new Error(
      `Databricks did not ${method === 'GET' ? 'list' : 'delete'} ${path} (HTTP ${reply.status}).${hint}`,
    );
  }
}
