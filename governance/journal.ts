import type { Db } from './store.js';
import { doNothing } from './tables.js';

/** Turns values into JSON of the present format, and JSON of any format up to that one back. */
export interface Codec {
  format: number;
  encode(name: string, value: unknown): unknown;
  decode(name: string, value: unknown, format: number): unknown;
}

type NameIn<Entries> = keyof Entries & string;

const AS_IS: Codec = { format: 1, encode: (_, value) => value, decode: (_, value) => value };

/** What one load has decided and done so far, by name. A retry or a later run goes on from it. */
export class Journal<Entries> {
  constructor(
    private readonly db: Db,
    private readonly key: string,
    private readonly codec = AS_IS,
  ) {}

  async get<Name extends NameIn<Entries>>(name: Name): Promise<Entries[Name] | undefined> {
    return (await this.select<Name>('=', name))[0];
  }

  /** The values whose names start like this. */
  all<Start extends NameIn<Entries>>(start: Start): Promise<Entries[Start][]> {
    return this.select('like', `${start}%`);
  }

  /** The first value that is stored under a name stands, and is returned. */
  async put<Name extends NameIn<Entries>>(name: Name, value: Entries[Name]): Promise<Entries[Name]> {
    const { key, codec } = this;
    const row = { key, name, value: JSON.stringify(codec.encode(name, value)), format: codec.format };
    await this.db.insertInto('journal').values(row).onConflict(doNothing).execute();
    return (await this.get(name)) as Entries[Name];
  }

  async once<Name extends NameIn<Entries>>(name: Name, work: () => Promise<Entries[Name]>): Promise<Entries[Name]> {
    return (await this.get(name)) ?? this.put(name, await work());
  }

  /** Without a name, removes every entry. */
  async remove(name?: NameIn<Entries>): Promise<void> {
    await this.db
      .deleteFrom('journal')
      .where((where) => where.and({ key: this.key, name }))
      .execute();
  }

  private async select<Name extends keyof Entries>(match: '=' | 'like', name: string): Promise<Entries[Name][]> {
    const query = this.db.selectFrom('journal').selectAll().where('key', '=', this.key).where('name', match, name);
    return (await query.execute()).map(({ name, value, format }) => {
      if (format > this.codec.format)
        throw new Error('A newer Weir wrote the journal of this load. Upgrade this worker.');
      return this.codec.decode(name, JSON.parse(value), format) as Entries[Name];
    });
  }
}
